#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/simulators/lp/programs.hpp>
#include <simsurf/simulators/noisy_function.hpp>

namespace simsurf::lp {
namespace {

std::string failure(const ClpSimplex& program) {
  if (program.isProvenPrimalInfeasible()) return "infeasible";
  return program.isProvenDualInfeasible() ? "unbounded" : "too ill-conditioned to solve";
}

class LinearProgram : public NoisyFunction {
 public:
  explicit LinearProgram(const Options& options) : NoisyFunction(options) {
    base_.setLogLevel(0);
    if (options.has("path") && options.has("file"))
      options.where("file").fail("'file' is another name for 'path'; keep one");
    if (const char* key = options.has("file") ? "file" : "path"; options.has(key)) {
      if (options.has("dimension"))
        options.where("dimension").fail("the MPS file decides the 'dimension'; remove it");
      read_mps(options.path(key), base_);
      fingerprint_ = file_digest(options.path(key));
    } else {
      const Index variables = options.integer_or("dimension", 816);
      generate_program(variables, (variables + 1) / 2,
                       StreamAddress(options.integer("seed"), Activity::model).stream(), base_);
    }
    if (options.flag("slacks")) add_slacks(base_);
    choose_inputs(options);
    set_costs(base_, domain_.centre());
    base_.primal();
    if (!base_.isProvenOptimal())
      options.where().fail("the linear program is {}; correct its constraints or bounds", failure(base_));
  }

  Domain domain() const override { return domain_; }
  std::string fingerprint() const override { return fingerprint_; }

  /// Every solve starts from the basis that is optimal at the centre. It stays feasible, since only the
  /// objective moves, and starting always from the same one makes the rounding independent of the order of
  /// work.
  double value(Point x) const override {
    ClpSimplex program(base_);
    set_costs(program, x);
    program.primal();
    if (!program.isProvenOptimal())
      throw InputError("the linear program is {} at {}; lower 'spread', or bound its variables",
                       failure(program), domain_.describe(x));
    return program.objectiveValue();
  }

 private:
  void choose_inputs(const Options& options) {
    const Point costs(base_.objective(), base_.numberColumns());
    Tally sizes;
    for (const double cost : costs)
      if (cost != 0) sizes.add(std::abs(cost));
    const double spread = options.number("spread"), typical = sizes.count() > 0 ? sizes.mean() : 1;
    for (int j = 0; j < base_.numberColumns(); ++j) {
      if (costs[j] == 0 && options.text("vary") == "nonzero") continue;
      Input input{fmt::format("c{}", j + 1), costs[j] - spread * std::abs(costs[j]),
                  costs[j] + spread * std::abs(costs[j])};
      // A zero coefficient moves only the way that pushes its variable towards a bound.
      if (costs[j] == 0) {
        const double towards = base_.optimizationDirection() * (base_.columnLower()[j] > -1e30 ? 1 : -1);
        (towards > 0 ? input.upper : input.lower) = towards * spread * typical;
      }
      domain_.inputs.push_back(input);
      columns_.push_back(j);
    }
    if (domain_.dimension() > 10'000)
      options.where().fail(
          "the program has {} coefficients to vary, over the limit of 10000; set vary: nonzero",
          domain_.dimension());
  }

  void set_costs(ClpSimplex& program, Point x) const {
    for (std::size_t k = 0; k < columns_.size(); ++k) program.setObjectiveCoefficient(columns_[k], x[k]);
  }

  ClpSimplex base_;
  Domain domain_;
  std::vector<int> columns_;
  std::string fingerprint_;
};

const Registration<LinearProgram> lp_entry{
    {"lp",
     "A linear program's optimal value as a function of its objective's coefficients, with added noise.",
     NoisyFunction::options(
         {Option::path("path", "An MPS file. Without one, a feasible and bounded program is generated."),
          Option::path("file", "Another name for path."),
          Option::integer("dimension", "", "The generated program's variables (default 816).")
              .range(1, 10'000),
          Option::integer("seed", "1", "Chooses the generated program.").range(0),
          Option::number("spread", "0.2",
                         "Each coefficient varies by this share of its size; a zero one, of the mean size.")
              .positive(100),
          Option::choice("vary", {"all", "nonzero"}, "The coefficients that are inputs."),
          Option::flag("slacks", false, "Add a slack variable, and so an input, for each inequality.")},
         "0", "0.0001")}};

}  // namespace
}  // namespace simsurf::lp
