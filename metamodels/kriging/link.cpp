#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/metamodels/kriging/link.hpp>

namespace simsurf::kriging {

Array Link::process(const Array& mean) const {
  if (kind == Kind::identity) return mean;
  return kind == Kind::log ? Array(mean.log()) : Array((mean / (1 - mean)).log());
}

Array Link::mean(const Array& process) const {
  if (kind == Kind::identity) return process;
  const Array odds = process.max(lowest).min(highest).exp();
  return kind == Kind::log ? odds : Array(odds / (1 + odds));
}

Array Link::prediction(const Array& process) const {
  return mean(kind == Kind::log ? Array(process.min(highest - kHeadroom + 1)) : process);
}

Array Link::slope(const Array& mean) const {
  if (kind == Kind::identity) return Array::Ones(mean.size());
  return kind == Kind::log ? mean : Array(mean * (1 - mean));
}

std::pair<Array, Array> Link::interval(const Array& process, const Array& sd) const {
  // No finite process gives a mean on a bound, so an end that is nearly there is moved onto it.
  constexpr double kNearly = 0.1;
  const Array lower = mean(process - kZ95 * sd);
  Array upper = mean(process + kZ95 * sd);
  // Zeros stretch a logarithm's scale, and its doubt would then reach far past anything seen.
  if (kind == Kind::log && reaches_zero)
    upper = upper.min(2 * prediction(process) + std::exp(highest - kHeadroom) / 2);
  const Array reach = kNearly * (upper - lower);
  return {reaches_zero ? Array((lower - reach * (reach / lower).min(1)).max(0)) : lower,
          reaches_one ? Array((upper + reach * (reach / (1 - upper)).min(1)).min(1)) : upper};
}

void Link::store(Archive& archive) const {
  if (kind != Kind::identity)
    archive.put("link", std::vector{double(kind == Kind::logit), power, lowest, highest, double(reaches_zero),
                                    double(reaches_one)});
}

Link Link::from_archive(const Archive& archive) {
  if (!archive.has("link")) return {};
  const std::vector<double> numbers = archive.numbers("link", 6);
  return {numbers[0] != 0 ? Kind::logit : Kind::log,
          numbers[1],
          numbers[2],
          numbers[3],
          numbers[4] != 0,
          numbers[5] != 0};
}

}  // namespace simsurf::kriging
