#include <simsurf/analysis/suggestions.hpp>
#include <simsurf/core/data/csv_writer.hpp>
#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/designs/sobol.hpp>
#include <simsurf/metamodels/model_file.hpp>

#include "command.hpp"

namespace simsurf::cli {
namespace {

void suggest(const Arguments& arguments) {
  const FittedModel saved = load_model(arguments.operands[0]);
  const Observations& data = saved.data();
  const auto usual = Index(median({data.replications.begin(), data.replications.end()}));
  const SuggestionSearch search{
      arguments.integer("points", 1, 1, 2000), arguments.integer("replications", usual, 1),
      arguments.integer("candidates", 1024, 8, 8192), std::uint64_t(arguments.integer("seed", 1, 0))};
  // The file has the data, so any model can be served.
  const Table centre(data.domain.centre());
  std::optional<FittedModel> refitted;
  if (!saved.covariance(centre, centre)) {
    tell(fmt::format("note: {} has no posterior covariance, so kriging is fitted to its data for this",
                     saved.metamodel().type));
    refitted.emplace(
        Metamodel::registry().make(data.size() > 4000 ? "{type: kriging, rank: 1000}" : "kriging"),
        std::make_shared<Observations>(data), FitContext{search.seed});
  }
  Strings names = data.domain.names();
  names.insert(names.end(), {"replications", "replicate", "integrated_variance"});
  std::string text = csv_line(names);
  for (const Suggestion& next : suggest_points(refitted ? *refitted : saved, data, search, spread_points)) {
    append_csv_numbers(text, next.x);
    append_csv_numbers(
        text, std::vector{double(next.replications), next.replicate ? 1.0 : 0.0, next.integrated_variance});
    text.back() = '\n';
  }
  print(text);
}

const AddCommand command{{"suggest",
                          "MODEL --points K [options]",
                          "Say where to simulate next, to cut kriging's integrated variance the most.",
                          "It prints CSV, best first, which the file design reads. replicate is 1 for a "
                          "point that is already in the data\n"
                          "or the list; integrated_variance is what remains after that row.\n\nExample: "
                          "simsurf suggest runs.model --points 10 > next.csv",
                          {{"points", "K", "How many to suggest (default 1)."},
                           {"replications", "R", "The runs to be made at each (default: the data's median)."},
                           {"candidates", "N", "New points considered (default 1024)."},
                           {"seed", "S", "For those points (default 1)."}},
                          1,
                          1,
                          suggest}};

}  // namespace
}  // namespace simsurf::cli
