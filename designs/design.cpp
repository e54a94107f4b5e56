#include <simsurf/designs/design.hpp>

namespace simsurf {

Registry<Design>& Design::registry() {
  static Registry<Design> instance("design");
  return instance;
}

std::vector<Option> SpaceFillingDesign::options(std::vector<Option> more) {
  more.insert(more.begin(),
              Option::integer("points", "", "The number of points.").range(1, kMostPoints).required());
  more.push_back(Option::flag("redraw", false, "Draw new random points for each macro-replication."));
  return more;
}

}  // namespace simsurf
