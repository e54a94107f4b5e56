#pragma once

#include <optional>

#include <simsurf/core/table.hpp>
#include <simsurf/core/text.hpp>

namespace simsurf {

/// Where finished work is kept: numbered parts under a key. Safe to use from many threads.
class Ledger {
 public:
  /// Simulated data counts against the disk budget; a result is kept for good.
  enum class Kind { result, data };

  virtual ~Ledger() = default;

  virtual std::optional<std::string> read(const std::string& key, Index part) = 0;
  virtual Strings read_all(const std::string& key) = 0;
  /// Committed by the time that it returns.
  virtual void write(const std::string& key, Index part, const std::string& bytes, Kind kind) = 0;
  /// Says that this data has been scored, and may go if the budget is spent.
  virtual void release(const std::string& key) = 0;

  /// Work that several threads or ranks want is done by the first to claim it, who then settles it.
  enum class Claim { yours, taken, settled };
  virtual Claim claim(const std::string& /*work*/) { return Claim::yours; }
  virtual void settle(const std::string& /*work*/) {}
};

/// Keeps nothing.
class NoLedger : public Ledger {
 public:
  std::optional<std::string> read(const std::string& /*key*/, Index /*part*/) override {
    return std::nullopt;
  }
  Strings read_all(const std::string& /*key*/) override { return {}; }
  void write(const std::string& /*key*/, Index /*part*/, const std::string& /*bytes*/,
             Kind /*kind*/) override {}
  void release(const std::string& /*key*/) override {}
};

}  // namespace simsurf
