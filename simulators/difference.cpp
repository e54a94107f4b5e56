#include <algorithm>

#include <simsurf/simulators/run_use.hpp>

namespace simsurf {
namespace {

class Difference : public Simulator, public Adaptable {
 public:
  explicit Difference(const Options& options)
      : inner_(Simulator::registry().make(options.value("of"))),
        domain_(inner_->domain()),
        step_(options.number("step")),
        common_(options.text("streams") == "common") {
    const Strings names = domain_.names();
    if (options.has("input"))
      input_ = std::find(names.begin(), names.end(), options.text("input")) - names.begin();
    if (input_ == domain_.dimension())
      options.where("input").fail("{} has no such input; {}", inner_.type,
                                  suggestion(options.has("input") ? options.text("input") : "", names));
    if (const Input& input = domain_.inputs[input_]; input.is_categorical() || input.round(step_) != step_)
      options.where("step").fail("'{}' is {}, and cannot move by {}; change 'input' or 'step'", input.name,
                                 input.rule(), step_);
    if (step_ >= domain_.inputs[input_].width())
      options.where("step").fail("'step' is wider than the range of '{}'; lower it", names[input_]);
    domain_.inputs[input_].upper -= step_;
  }

  Component<Simulator> adapted(const Component<Simulator>& self, const RunUse& use) const override {
    const auto copy = std::make_shared<Difference>(*this);
    copy->inner_ = for_use(inner_, use);
    return {self.type, self.options, copy};
  }

  Strings warnings() const override { return inner_->warnings(); }
  Domain domain() const override { return domain_; }
  Index default_run_length() const override { return inner_->default_run_length(); }
  std::string fingerprint() const override { return inner_.resolved().yaml() + inner_->fingerprint(); }
  void rest() const override { inner_->rest(); }
  void audit() const override { inner_->audit(); }
  std::optional<ModelFiles> files() const override { return inner_->files(); }
  std::string length_unit() const override { return inner_->length_unit(); }
  Strings responses() const override { return inner_->responses(); }

  Outcome replicate(Point x, const Replication& replication) const override {
    Replication first = replication, second = replication;
    first.index = 2 * replication.index;
    second.index = first.index + (common_ ? 0 : 1);
    const Outcome after = inner_->replicate(stepped(x), second), before = inner_->replicate(x, first);
    Outcome change(after.y - before.y);
    for (Index k = 1; k <= std::ssize(after.others); ++k)
      change.others.push_back(after.response(k) - before.response(k));
    return change;
  }

  std::optional<double> truth(Point x) const override {
    const auto before = inner_->truth(x), after = inner_->truth(stepped(x));
    return before && after ? std::optional(*after - *before) : std::nullopt;
  }

 private:
  std::vector<double> stepped(Point x) const {
    std::vector<double> moved(x.begin(), x.end());
    moved[input_] += step_;
    return moved;
  }

  Component<Simulator> inner_;
  Domain domain_;
  double step_;
  bool common_;
  Index input_ = 0;
};

const Registration<Difference> difference_entry{
    {"difference",
     "X(x + step) - X(x) for another simulator, to see what common random numbers buy.",
     {Option::tree("of", "The simulator.").required(),
      Option::text("input", "", "The input that moves (default: the first)."),
      Option::number("step", "0.01", "How far, in its own units.").positive(),
      Option::choice("streams", {"common", "independent"},
                     "Whether the two runs share their random numbers.")}}};

}  // namespace
}  // namespace simsurf
