#pragma once

#include <simsurf/core/domain.hpp>

namespace simsurf {

/// Whether `steps_along` gives every value that the input can take.
inline bool takes_every_step(const Input& input, Index most) {
  return input.is_categorical() || input.count() <= double(most);
}

/// Those, or `most` that are evenly spaced on its own scale, from end to end.
inline std::vector<double> steps_along(const Input& input, Index most) {
  const bool every = takes_every_step(input, most);
  std::vector<double> values(every ? Index(input.count()) : most);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = every ? input.round(input.lower + input.step * double(k))
                      : input.from_unit(double(k) / double(most - 1));
  return values;
}

/// The points that differ from `base` in two inputs, the first fastest.
inline Table plane_through(const Domain& domain, std::vector<double> base, Index first, Index second,
                           Index most) {
  Table points(0, domain.dimension());
  for (const double up : steps_along(domain.inputs[second], most))
    for (const double across : steps_along(domain.inputs[first], most)) {
      base[first] = across;
      base[second] = up;
      points.append(base);
    }
  return points;
}

}  // namespace simsurf
