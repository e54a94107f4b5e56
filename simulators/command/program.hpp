#pragma once

#include <atomic>

#include <simsurf/simulators/command/answer.hpp>

namespace simsurf::program {

inline constexpr std::size_t kLongestAnswer = 4'000'000;

/// What `command` and `executable` share: their settings, their files, and what a failure leads to.
class Program : public Simulator {
 public:
  /// `own` comes after the shared options.
  static std::vector<Option> options(const std::string& command_help, const std::vector<Option>& own);
  explicit Program(const Options& options);

  Domain domain() const override { return domain_; }
  Strings responses() const override { return expected_.responses; }
  std::string fingerprint() const override { return fingerprint_; }
  std::optional<ModelFiles> files() const override { return files_; }
  Strings neutral_options() const override {
    return {"inputs", "responses", "timeout", "retries", "depends", "ignore"};
  }

 protected:
  /// What a failed attempt leaves to tell.
  struct Evidence {
    std::string errors;  // the end of its stderr
    std::string detail{};
    Path kept{};
  };

  /// Calls `attempt` until it returns, up to the retries allowed, and then throws RunFailure.
  Outcome with_retries(Point x, const Replication& replication,
                       const std::function<Outcome(Evidence&)>& attempt) const;

  Domain domain_;
  Expected expected_;
  Strings words_;
  Path folder_, program_;
  double timeout_;
  ModelFiles files_;

 private:
  Index retries_;
  std::string fingerprint_;
  mutable std::atomic<bool> has_timed_out_{false};
};

}  // namespace simsurf::program
