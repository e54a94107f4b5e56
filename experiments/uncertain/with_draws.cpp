#include <algorithm>

#include <simsurf/experiments/uncertain/uncertain_inputs.hpp>
#include <simsurf/simulators/drawable.hpp>
#include <simsurf/simulators/run_use.hpp>

namespace simsurf {
namespace {

class WithDraws : public Simulator, public Adaptable, public Drawable {
 public:
  WithDraws(Component<Simulator> inner, std::shared_ptr<const UncertainInputs> uncertain)
      : inner_(std::move(inner)),
        uncertain_(std::move(uncertain)),
        whole_(inner_->domain()),
        chosen_(whole_) {
    for (const UncertainLaw& law : uncertain_->laws()) require_input(law);
    for (const Input& input : whole_.inputs) sources_.push_back(uncertain_->domain().find(input.name));
    std::erase_if(chosen_.inputs,
                  [&](const Input& input) { return uncertain_->domain().find(input.name) >= 0; });
  }

  Domain domain() const override { return chosen_; }

  Outcome replicate(Point x, const Replication& replication) const override {
    return inner_->replicate(completed(x, uncertain_->draw(replication)), replication);
  }

  /// Each task is one run, since `batch_size` is 1.
  void replicate_each(std::span<RunTask> tasks) const override {
    Table points(0, whole_.dimension());
    for (const RunTask& task : tasks) points.append(completed(task.x, uncertain_->draw(task.first)));
    std::vector<RunTask> passed(tasks.begin(), tasks.end());
    for (Index k = 0; k < points.rows(); ++k) passed[k].x = points.row(k);
    inner_->replicate_each(passed);
    for (Index k = 0; k < points.rows(); ++k) tasks[k].failure = passed[k].failure;
  }

  Strings responses() const override { return inner_->responses(); }
  Index default_run_length() const override { return inner_->default_run_length(); }
  std::string fingerprint() const override { return inner_->fingerprint(); }
  std::optional<ModelFiles> files() const override { return inner_->files(); }
  Strings neutral_options() const override { return inner_->neutral_options(); }
  std::string length_unit() const override { return inner_->length_unit(); }
  Strings warnings() const override { return inner_->warnings(); }
  void rest() const override { inner_->rest(); }
  void audit() const override { inner_->audit(); }

  Component<Simulator> adapted(const Component<Simulator>& /*self*/, const RunUse& use) const override {
    return with_draws(for_use(inner_, use), uncertain_);
  }

  /// With each uncertain input at its median.
  Archive drawing(Point x) const override {
    const auto* drawable = dynamic_cast<const Drawable*>(inner_.object.get());
    std::vector<double> medians;
    for (const UncertainLaw& law : uncertain_->laws()) medians.push_back(law.quantile(0.5));
    return drawable != nullptr ? drawable->drawing(completed(x, medians)) : Archive();
  }

 private:
  static double converted(double value, const Input& drawn, const Input& own) {
    return drawn.is_categorical() || own.is_categorical() ? own.parse(drawn.text(value)).value_or(kMissing)
                                                          : own.round(value);
  }

  /// A simulator that has inputs of its own must have this one, and allow its draws.
  void require_input(const UncertainLaw& law) const {
    const Input& drawn = law.input;
    const Index j = whole_.find(drawn.name);
    if (j < 0)
      law.where.fail("the simulator {} has no input '{}'; {}", inner_.type, drawn.name,
                     suggestion(drawn.name, whole_.names()));
    const Input& own = whole_.inputs[j];
    std::vector<double> ends{drawn.lower, drawn.upper};
    for (std::size_t level = 0; level < drawn.levels.size(); ++level) ends.push_back(double(level));
    for (const double value : ends)
      if (!own.contains(converted(value, drawn, own)))
        law.where.fail(
            "'{}' can be drawn as {}, but the simulator takes {}; narrow its law, as with 'min' and 'max'",
            drawn.name, drawn.is_discrete() ? drawn.text(value) : rounded_text(value),
            own.is_categorical() ? own.rule() : fmt::format("{:g} to {:g}", own.lower, own.upper));
  }

  std::vector<double> completed(Point x, Point draws) const {
    std::vector<double> whole(sources_.size());
    auto chosen = x.begin();
    for (std::size_t j = 0; j < whole.size(); ++j)
      whole[j] = sources_[j] < 0 ? *chosen++
                                 : converted(draws[sources_[j]], uncertain_->domain().inputs[sources_[j]],
                                             whole_.inputs[j]);
    return whole;
  }

  Component<Simulator> inner_;
  std::shared_ptr<const UncertainInputs> uncertain_;
  Domain whole_, chosen_;
  std::vector<Index> sources_;  // for each of the model's inputs: its place among the draws, or -1
};

}  // namespace

Component<Simulator> with_draws(const Component<Simulator>& simulator,
                                std::shared_ptr<const UncertainInputs> uncertain) {
  return {simulator.type, simulator.options,
          std::make_shared<const WithDraws>(simulator, std::move(uncertain))};
}

}  // namespace simsurf
