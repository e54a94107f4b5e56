#pragma once

#include <simsurf/core/numerics/linalg.hpp>
#include <simsurf/core/stream.hpp>

namespace simsurf::neural {

/// A plane plus a few softened hinges in learnt directions, for a response of order 1 or for its logarithm.
struct Network {
  bool log_link = false;
  Index units = 0;
  /// The plane, each unit's own plane, then the units' heights. A plane is a slope for each input, then a
  /// constant.
  Vector weights;

  /// Inputs are in [-1, 1], followed by a column of ones.
  Array response(const MatrixView& inputs) const;
};

struct Training {
  Network network;
  double criterion = kInfinity;  // AIC, with the effective number of parameters
};

/// Levenberg-Marquardt, with the weights' prior widths re-estimated from the evidence as it goes (MacKay
/// 1992). `precisions` are relative.
Training train(bool log_link, Index units, const Matrix& inputs, const Vector& y, const Vector& precisions,
               Index most_steps, Stream stream);

}  // namespace simsurf::neural
