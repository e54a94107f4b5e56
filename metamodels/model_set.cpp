#include <algorithm>
#include <set>

#include <simsurf/metamodels/model_set.hpp>

namespace simsurf {
namespace {

class ExactSurface : public Surface {
 public:
  ExactSurface(ResponseSet responses, Index response)
      : responses_(std::move(responses)), response_(response) {}

  std::vector<double> mean(const Table& x) const override {
    std::vector<double> result(x.rows()), values;
    for (Index i = 0; i < x.rows(); ++i) {
      responses_.evaluate(x.row(i), {}, values);
      result[i] = values[x.columns() + response_];
    }
    return result;
  }

  Prediction predict(const Table& x) const override {
    const std::vector<double> values = mean(x), none(x.rows(), 0.0);
    return {.mean = values,
            .sd = none,
            .noise_sd = none,
            .extra = {},
            .warnings = {},
            .lower = values,
            .upper = values};
  }

 private:
  ResponseSet responses_;
  Index response_;
};

}  // namespace

ModelSet ModelSet::of(std::vector<std::shared_ptr<const FittedModel>> models) {
  Strings names;
  for (const auto& model : models) names.push_back(model->data().response);
  const Domain domain = models.at(0)->domain();
  return {domain, ResponseSet(domain, names), std::move(models)};
}

std::vector<Index> ModelSet::available() const {
  std::vector<Index> found = indices(responses.size());
  std::erase_if(found, [&](Index k) { return !models[k] && !responses.is_exact(k); });
  return found;
}

Index ModelSet::choose(const std::string& name) const {
  const std::vector<Index> known = available();
  const Strings names = select(responses.names(), known);
  if (name.empty() && known.size() > 1)
    throw InputError("the model has several responses ({}); choose one with --response",
                     excerpt(join(names), 300));
  const Index chosen = name.empty() ? known.at(0) : responses.find(name);
  if (std::count(known.begin(), known.end(), chosen) == 0)
    throw InputError("the model has no response '{}'; {}", name, suggestion(name, names));
  return chosen;
}

SurfacePtr ModelSet::surface(Index response) const {
  if (models[response]) return models[response];
  return std::make_shared<ExactSurface>(responses, response);
}

std::vector<Index> ModelSet::needed_inputs(const std::vector<Index>& chosen) const {
  std::set<Index> needed;
  for (const Index k : chosen) {
    if (models[k]) {
      for (const Index j : models[k]->needed_inputs()) needed.insert(j);
      continue;
    }
    for (const Index place : responses.formula(k).places())
      for (const Index j :
           place < domain.dimension() ? std::vector{place} : needed_inputs({place - domain.dimension()}))
        needed.insert(j);
  }
  return {needed.begin(), needed.end()};
}

const Observations& ModelSet::data() const {
  const auto points = [](const auto& model) { return model ? model->data().size() : 0; };
  return (*std::max_element(models.begin(), models.end(),
                            [&](const auto& a, const auto& b) { return points(a) < points(b); }))
      ->data();
}

Archive ModelSet::archive() const {
  Archive archive;
  domain.store(archive);
  archive.put("responses", responses.archive());
  for (Index k = 0; k < responses.size(); ++k)
    if (models[k]) archive.put(fmt::format("model.{}", k), models[k]->archive());
  archive.put("failures", failures.archive());
  archive.put("findings", findings);
  return archive;
}

ModelSet ModelSet::from_archive(const Archive& archive) {
  // Format 1 is one model's archive.
  if (!archive.has("responses"))
    return of({std::make_shared<FittedModel>(FittedModel::from_archive(archive))});
  const Domain domain = Domain::from_archive(archive);
  ModelSet set{domain,
               ResponseSet::from_archive(archive.nested("responses"), domain),
               {},
               FailureMap::from_archive(archive.nested("failures"), domain.dimension()),
               archive.nested("findings")};
  for (Index k = 0; k < set.responses.size(); ++k) {
    const std::string name = fmt::format("model.{}", k);
    set.models.push_back(archive.has(name)
                             ? std::make_shared<FittedModel>(FittedModel::from_archive(archive.nested(name)))
                             : nullptr);
    if (set.models[k] && set.models[k]->domain().dimension() != domain.dimension())
      throw InputError("the record '{}' has other inputs", name);
  }
  if (std::count(set.models.begin(), set.models.end(), nullptr) == set.responses.size())
    throw InputError("it holds no model");
  return set;
}

}  // namespace simsurf
