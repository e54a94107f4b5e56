#include <algorithm>

#include <simsurf/core/data/column_names.hpp>

namespace simsurf {
namespace {

bool is_among(std::string_view word, std::string_view list) {
  return (" " + std::string(list) + " ").find(" " + std::string(word) + " ") != std::string::npos;
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

}  // namespace

Strings words_of(std::string_view name) {
  Strings words(1);
  unsigned char before = 0;
  for (const unsigned char c : name) {
    const bool in_word = std::isalnum(c) != 0 || c >= 0x80;
    if (!in_word || (std::isupper(c) != 0 && std::islower(before) != 0)) words.emplace_back();
    if (in_word) words.back() += char(std::tolower(c));
    before = c;
  }
  std::erase(words, "");
  return words;
}

NameHint hint_of(std::string_view name) {
  Strings words = words_of(name);
  if (words.empty()) return trim(name) == "#" ? NameHint::run : NameHint::none;
  const std::string whole = join(words, "");
  const bool numbered = words.size() > 1 && is_among(words.back(), "id number num no nr index idx");
  if (numbered) words.pop_back();
  const std::string stem = join(words, "");
  if (words.back() == "seed" || is_among(stem, "randomseed rngseed seedset seeds rng randomstate rngrun"))
    return NameHint::seed;
  if (is_among(
          stem,
          "replication replicate rep repl repetition repeat iteration iter trial realization realisation"))
    return NameHint::replication;
  if (is_among(stem,
               "run runid id uuid index idx row rowid eval evalid evaluation sim simulation sample obs "
               "observation nr no job "
               "counter stdorder runorder siminputrow"))
    return NameHint::run;
  if (is_among(stem, "agent agentid who")) return NameHint::agent;
  if (is_among(stem, "step tick timestep") || name == "[steps]" || whole == "ticks") return NameHint::step;
  if (is_among(stem,
               "time t simtime simulationtime modeltime currenttime clock period day week month year hour "
               "minute generation round epoch steps"))
    return NameHint::time;
  if (is_among(words.back(), "timestamp date datetime") ||
      is_among(stem, "timestamp createdat startedat finishedat"))
    return NameHint::stamp;
  if (numbered ||
      is_among(stem, "scenario experiment case config configuration design designpoint point interface"))
    return NameHint::label;
  const bool measures = std::any_of(words.begin(), words.end(), [](const std::string& word) {
    return is_among(
        word,
        "wait waiting delay latency throughput utilisation utilization util cost profit revenue loss lost "
        "error "
        "mean avg average total max median final output response result objective obj score fitness "
        "runtime elapsed sojourn makespan wip p50 p90 p95 p99 accuracy kpi");
  });
  return measures ? NameHint::output : NameHint::none;
}

Strings numbered_stem(std::string_view name) {
  name = trim(name);
  if (name.empty() || !is_digit(name.back())) return {};
  return words_of(name.substr(0, name.find_last_not_of("0123456789") + 1));
}

bool are_numbered_alike(std::string_view name, std::string_view other) {
  const Strings stem = numbered_stem(name);
  return !stem.empty() && stem == numbered_stem(other);
}

bool is_result_name(std::string_view name) {
  return is_among(join(words_of(name), ""),
                  "value result response output objective loss score fitness accuracy");
}

bool names_duration(std::string_view name) {
  return hint_of(name) == NameHint::output ||
         std::ranges::any_of(words_of(name), [](const std::string& word) {
           return is_among(word, "duration length interval service cycle lead");
         });
}

bool names_moment(std::string_view name) {
  return hint_of(name) == NameHint::stamp || fold_name(name) == "time" ||
         std::ranges::any_of(words_of(name), [](const std::string& word) {
           return is_among(word, "start started end ended finish finished begin at clock stamp when logged");
         });
}

bool is_unit(const std::string& cell) {
  if (cell.empty()) return false;
  if ((cell.front() == '[' && cell.back() == ']') || (cell.front() == '(' && cell.back() == ')')) return true;
  if (is_among(cell, "- -- – % 1 $ € £ # ° °C °F")) return true;
  // Digits are powers, as in m3 and s^-1.
  std::string letters = cell;
  std::replace_if(letters.begin(), letters.end(), is_digit, ' ');
  const Strings words = words_of(fold_name(letters));
  return !words.empty() && std::all_of(words.begin(), words.end(), [](const std::string& word) {
    return is_among(word,
                    "s sec secs second seconds ms us µs ns min mins minute minutes h hr hrs hour hours d day "
                    "days week weeks year "
                    "years yr m mm cm km um µm nm m² m³ ft in g kg mg t lb l ml n kn nm pa kpa mpa gpa bar "
                    "psi j kj w kw mw kwh "
                    "v a k c hz khz mhz rpm rad deg mol db bit bits byte bytes kb mb gb bps mbps per pcs "
                    "units unit count "
                    "people persons customers jobs items parts calls eur usd gbp percent pct ratio fraction "
                    "none dimensionless");
  });
}

bool is_summary_word(std::string_view cell) {
  return is_among(join(words_of(cell), ""),
                  "mean average avg total sum sd std stdev stddev min max minimum maximum median summary "
                  "overall all totals grandtotal subtotal");
}

bool is_time_stamp(std::string_view text) {
  // Three numbers joined by - / or . make a date, and two joined by a colon a time.
  Strings shape;
  for (const char c : text) {
    if (shape.empty() || !is_digit(c) || shape.back() != "0") shape.emplace_back(1, is_digit(c) ? '0' : c);
  }
  const std::string pattern = join(shape, "");
  return pattern.find("0:0:0") != std::string::npos || pattern.starts_with("0-0-0") ||
         pattern.starts_with("0/0/0") || (pattern.starts_with("0.0.0") && text.size() >= 8);
}

}  // namespace simsurf
