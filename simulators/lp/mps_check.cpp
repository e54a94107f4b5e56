#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include <simsurf/core/settings/value.hpp>
#include <simsurf/simulators/lp/mps_check.hpp>

namespace simsurf::lp {
namespace {

/// Clp's buffers hold names of 160 bytes, and lines of about 800.
constexpr std::size_t kLongestName = 100, kLongestLine = 600;

Strings words_in(const std::string& line) {
  std::istringstream stream(line);
  return {std::istream_iterator<std::string>(stream), {}};
}

class Checker {
 public:
  explicit Checker(std::string name) : where_{std::move(name)} {}

  void check(Strings& lines) {
    for (std::string& line : lines) {
      ++where_.line;
      Strings words = words_in(line);
      if (words.empty() || line[0] == '*' || section_ == "ENDATA") {
        if (section_ == "ENDATA" && !words.empty() && line[0] != '*') refuse("a part after ENDATA");
        line = "*";
        continue;
      }
      const bool is_heading =
          line[0] != ' ' && line[0] != '\t' && !(section_ == "OBJNAME" && objective_.empty());
      shorten(line, words, is_heading);
      if (is_heading) start_section(words);
      if (section_ == "OBJNAME" && words.size() > (is_heading ? 1 : 0)) objective_ = words.back();
      if (section_ == "OBJNAME") line = "*";
      if (!is_heading) check_entry(line, words);
    }
    if (objective_.empty()) return;
    // The reader takes the first free row as the objective.
    if (!free_rows_.contains(objective_))
      throw InputError("{}: OBJNAME names '{}', which is no N row; correct it", where_.source, objective_);
    std::swap(*free_rows_[objective_], *first_free_row_);
  }

 private:
  [[noreturn]] void refuse(std::string_view what) const {
    where_.fail("{} cannot be honoured, since lp solves linear programs; remove it", what);
  }

  void shorten(std::string& line, Strings& words, bool is_heading) {
    bool changed = line.size() > kLongestLine;
    for (std::string& word : words) {
      if (word.size() <= kLongestName) continue;
      if (parse_number(word)) where_.fail("a number has over {} digits; shorten it", kLongestName);
      word = short_names_.try_emplace(word, fmt::format("long~name~{}", short_names_.size())).first->second;
      changed = true;
    }
    if (changed) line = (is_heading ? "" : " ") + join(words, " ");
    if (line.size() > kLongestLine)
      where_.fail("this line has too many fields; write at most two entries on each");
  }

  void start_section(const Strings& words) {
    static const std::set<std::string> kLinear{"NAME", "OBJNAME", "ROWS",   "COLUMNS",
                                               "RHS",  "RANGES",  "BOUNDS", "ENDATA"};
    section_ = words[0];
    set_.reset();
    if (!kLinear.contains(section_)) refuse("the section " + excerpt(section_));
    if (!seen_.insert(section_).second) where_.fail("a second {} section; join the two", section_);
  }

  /// The reader would use the first set of right-hand sides, ranges or bounds, and drop the rest.
  void check_set(const std::string& name) {
    if (!set_) set_ = name;
    if (*set_ != name) where_.fail("a second set of {} ('{}' after '{}'); keep one", section_, name, *set_);
  }

  void check_entry(std::string& line, const Strings& words) {
    if (section_ == "ROWS" && words[0] == "N" && words.size() > 1) {
      free_rows_[words[1]] = &line;
      if (first_free_row_ == nullptr) first_free_row_ = &line;
    }
    if (section_ == "COLUMNS" && line.find("'MARKER'") != std::string::npos &&
        line.find("'INT") == std::string::npos)
      refuse("a special ordered set");
    const bool has_value = section_ != "BOUNDS" ||
                           (words[0] != "FR" && words[0] != "MI" && words[0] != "PL" && words[0] != "BV");
    if (section_ == "BOUNDS" && (words[0] == "SC" || words[0] == "SI")) refuse("a semi-continuous bound");
    // Fixed columns allow a set without a name, and names with blanks, which only their places tell apart.
    const bool fixed_and_unnamed = line.size() > 14 && trim(line.substr(4, 10)).empty();
    if (section_ == "RHS" || section_ == "RANGES")
      name_set(line, words, 0, words.size() % 2 == 0 && parse_number(words[1]), fixed_and_unnamed);
    if (section_ == "BOUNDS" && words.size() > 1)
      name_set(line, words, 1, words.size() == (has_value ? 3 : 2), fixed_and_unnamed);
  }

  void name_set(std::string& line, Strings words, std::size_t place, bool unnamed, bool fixed_and_unnamed) {
    check_set(unnamed || fixed_and_unnamed ? "" : words[place]);
    if (fixed_and_unnamed) line.replace(4, 3, "SET");
    if (!unnamed || fixed_and_unnamed) return;
    words.insert(words.begin() + Index(place), "SET");
    line = " " + join(words, " ");
  }

  Location where_;
  std::string section_, objective_;
  std::optional<std::string> set_;
  std::set<std::string> seen_;
  std::map<std::string, std::string> short_names_;
  std::map<std::string, std::string*> free_rows_;
  std::string* first_free_row_ = nullptr;
};

}  // namespace

void prepare_mps(Strings& lines, const std::string& name) { Checker(name).check(lines); }

}  // namespace simsurf::lp
