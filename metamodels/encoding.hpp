#pragma once

#include <simsurf/core/observations.hpp>

namespace simsurf {

/// Turns inputs of every kind into the continuous, linear ones that metamodels see. A log-scaled input
/// becomes its logarithm, and a category a 0/1 mark for each level but the first in the data.
class Encoding {
 public:
  Encoding() = default;
  explicit Encoding(const Observations& data);

  const Domain& domain() const { return encoded_; }
  /// The natural input that an encoded one comes from.
  Index source(Index column) const { return columns_[column].input; }
  Table operator()(const Table& x) const;
  std::shared_ptr<const Observations> operator()(const std::shared_ptr<const Observations>& data) const;
  /// Of levels in `x` that the data lacks.
  Strings warnings(const Table& x) const;

 private:
  struct Column {
    Index input;
    double level = kMissing;  // that it marks
  };

  Domain natural_, encoded_;
  std::vector<Column> columns_;
  std::vector<Column> unseen_;
  bool changes_points_ = false;
};

/// Whether the inputs' scales and the response's range are found from the data for this metamodel. The
/// papers' methods, and coefficients, are wanted as the data stands.
inline bool finds_scales(const std::string& metamodel) {
  return metamodel == "auto" || metamodel == "kriging" || metamodel == "additive" || metamodel == "neural" ||
         metamodel == "deep" || metamodel == "boosting" || metamodel == "screened";
}

/// The shape of the data that a metamodel will see, before there is any.
Index encoded_dimension(const Domain& domain);

}  // namespace simsurf
