#include <simsurf/experiments/runs/sites.hpp>

namespace simsurf {
namespace {

Hash hash_words(std::span<const std::uint64_t> words) {
  return hash_of({reinterpret_cast<const char*>(words.data()), words.size_bytes()});
}

std::uint64_t bits(double value) { return std::bit_cast<std::uint64_t>(value + 0.0); }

Hash named_number(std::uint64_t name, double value) { return hash_words(std::array{name, bits(value)}); }

/// The level 8 is the number 8.
Hash named_text(std::uint64_t name, const std::string& text) {
  const std::optional<double> number = parse_number(text);
  if (number && exact_text(*number) == text) return named_number(name, *number);
  return hash_words(std::array{name, hash_of(text)[0], hash_of(text)[1]});
}

/// A sum does not depend on the inputs' order.
void add(Hash& sum, const Hash& part) {
  sum[0] += part[0];
  sum[1] += part[1];
}

RunSite site(const StreamAddress& address, Index run_length, const Hash& values) {
  const auto state = std::bit_cast<Hash>(address.stream().state());
  return {address, run_length,
          hash_words(std::array{state[0], state[1], values[0], values[1], std::uint64_t(run_length)})};
}

}  // namespace

RunSite site_by_row(const SamplingPlan& plan, Index point, Point x) {
  return site(plan.address(point), plan.run_length(point, x),
              hash_of({reinterpret_cast<const char*>(x.data()), x.size_bytes()}));
}

SitesByValue::SitesByValue(const Domain& domain, std::uint64_t seed, bool common_random_numbers)
    : seed_(seed), common_(common_random_numbers) {
  for (const Input& input : domain.inputs) {
    names_.push_back(hash_of(input.name)[0]);
    std::vector<Hash>& levels = levels_.emplace_back();
    for (const std::string& level : input.levels) levels.push_back(named_text(names_.back(), level));
  }
  for (const FixedInput& input : domain.fixed) add(fixed_, named_text(hash_of(input.name)[0], input.text));
}

RunSite SitesByValue::operator()(Point x, Index run_length, Activity activity) const {
  Hash values = fixed_;
  for (std::size_t j = 0; j < x.size(); ++j)
    add(values, levels_[j].empty() ? named_number(names_[j], x[j]) : levels_[j].at(Index(x[j])));
  return site(common_ ? StreamAddress(seed_, activity)
                      : StreamAddress(seed_, activity, Index(values[0] >> 1), Index(values[1] >> 1)),
              run_length, values);
}

}  // namespace simsurf
