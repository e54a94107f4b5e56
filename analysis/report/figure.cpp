#include <algorithm>
#include <cmath>

#include <simsurf/analysis/report/axes.hpp>
#include <simsurf/analysis/report/sheet.hpp>
#include <simsurf/core/error.hpp>
#include <simsurf/core/system/child_process.hpp>

namespace simsurf {
namespace {

using Style = Series::Style;
// Okabe and Ito's colours, which the colour-blind can tell apart.
constexpr const char* kPalette[] = {"0072B2", "D55E00", "009E73", "CC79A7",
                                    "E69F00", "56B4E9", "000000", "999933"};
constexpr int kMarkers[] = {7, 5, 9, 13, 11};
constexpr int kWidth = 460;

/// Gnuplot can run commands, so it never sees a user's text: it lays out stand-ins of the same length, and
/// the text is put into the finished SVG.
class StandIns {
 public:
  std::string operator()(const std::string& text, std::size_t most = 60) {
    texts_.push_back(excerpt(text, most));
    std::string token = fmt::format("Qz{}z", texts_.size() - 1);
    token.resize(std::max(token.size(), text_width(texts_.back())), 'x');
    return "'" + token + "'";
  }

  std::string fill(const std::string& svg) const {
    std::string result;
    std::size_t done = 0;
    for (std::size_t at = svg.find(">Qz"); at != std::string::npos; at = svg.find(">Qz", done)) {
      result += svg.substr(done, at + 1 - done) + escape_html(texts_.at(std::stoul(svg.substr(at + 3, 8))));
      done = svg.find('<', at);
    }
    return result + svg.substr(done);
  }

 private:
  Strings texts_;
};

struct Extent {
  void add(double value, bool logarithmic) {
    if (!std::isfinite(value) || (logarithmic && value <= 0)) return;
    low = std::min(low, value);
    high = std::max(high, value);
  }

  /// A little wider than the data, and never empty.
  std::string command(char axis, bool logarithmic) const {
    if (logarithmic && high > 4 * low) {
      const double pad = std::max(std::pow(high / low, 0.06), 1.15);
      std::string ticks;
      // A narrow range might hold few powers of ten.
      for (int power = int(std::floor(std::log10(low))) - 1;
           high / low < 1000 && power <= std::log10(high) + 1; ++power)
        for (const double step :
             high / low < 10 ? std::vector<double>{1, 2, 3, 5}
                             : (high / low < 100 ? std::vector<double>{1, 2, 5} : std::vector<double>{1, 3}))
          ticks += fmt::format("{}{:e}", ticks.empty() ? "" : ",", step * std::pow(10, power));
      return fmt::format("set logscale {0}\nset {0}range [{1:e}:{2:e}]\n", axis, low / pad, high * pad) +
             (ticks.empty() ? "" : fmt::format("set {}tics ({})\n", axis, ticks));
    }
    const double pad =
        std::max({0.05 * (high - low), 1e-4 * std::abs(high), high == low && high == 0 ? 1 : 1e-200});

    return fmt::format("set {0}range [{1:.15e}:{2:.15e}]\nset {0}tics {3:e}\n", axis, low - pad, high + pad,
                       round_step(high - low + 2 * pad, 7.6));
  }

  double low = kInfinity, high = -kInfinity;
};

int marker_of(const Series& series) {
  return kMarkers[std::max(series.colour, 0) % std::ssize(kMarkers)] -
         (series.style == Style::open_points ? 1 : 0);
}

double marker_size(const Series& series) { return series.x.size() > 60 ? 0.3 : 0.7; }

std::string drawing(const Series& series, bool sideways) {
  const char* colour = series.colour < 0 ? "777777" : kPalette[series.colour % std::ssize(kPalette)];
  const std::string pen =
      fmt::format(" lc rgb '#{}' lw 1.6 pt {} ps {}", colour, marker_of(series), marker_size(series));
  switch (series.style) {
    case Style::line:
    case Style::dashed:
      return fmt::format("using 1:2 with lines lc rgb '#{}' lw 1.8 dt {}", colour,
                         series.style == Style::line ? 1 : 2);
    case Style::band:
      return fmt::format(
          "using 1:($2-$3):($2+$3) with filledcurves lc rgb '#{}' fs transparent solid 0.16 noborder",
          colour);
    case Style::bars:
      return fmt::format(
          "using 1:2:(0):1:($2-0.18):($2+0.18) with boxxyerror lc rgb '#{}' fs solid 0.9 noborder", colour);
    case Style::whiskers:
      return fmt::format("using 1:2:3 with yerrorbars lc rgb '#{}' lw 1.6 ps 0", colour);
    case Style::star:
      return fmt::format("using 1:2 with points lc rgb '#{}' pt 13 ps 1.5", colour);
    case Style::line_with_points:
      return "using 1:2 with linespoints" + pen;
    case Style::points:
    case Style::open_points:
      break;
  }
  return (series.spread.empty() ? "using 1:2 with points"
                                : fmt::format("using 1:2:3 with {}errorbars", sideways ? 'x' : 'y')) +
         pen;
}

/// Labels that would touch are turned upright, and the margin grows to hold them.
std::size_t upright_length(const Ticks& ticks, bool narrow) {
  std::size_t longest = 0;
  for (const auto& tick : ticks)
    longest = std::max(longest, std::min<std::size_t>(text_width(tick.second), 16));
  return (longest + 1) * ticks.size() > (narrow ? 40 : 52) ? longest : 0;
}

std::string labelled_axis(char axis, const Ticks& ticks, double pad, bool upright, StandIns& text) {
  constexpr std::size_t kMostLabels = 20;
  Strings parts;
  for (std::size_t k = 0; k < ticks.size(); k += (ticks.size() - 1) / kMostLabels + 1)
    parts.push_back(fmt::format("{} {:.6f}", text(ticks[k].second, 13), ticks[k].first));
  return fmt::format("set {0}range [{1}:{2}]\nset {0}tics {3}({4})\n", axis, -pad, 1 + pad,
                     upright ? "rotate by 90 right " : "", join(parts));
}

std::string script(const Figure& figure, StandIns& text) {
  const bool sideways = !figure.categories.empty();
  Extent x, y;
  const std::optional<ReliefScript> relief =
      figure.relief ? std::optional(ReliefScript(*figure.relief)) : std::nullopt;
  Strings plots = relief ? relief->plots : Strings();
  std::string data = relief ? relief->data : "";
  const std::size_t upright = upright_length(figure.x_ticks, relief.has_value());
  std::size_t named = 0, longest = 1;
  for (const Series& series : figure.series) {
    std::string rows;
    for (std::size_t i = 0; i < series.x.size(); ++i) {
      const double spread = series.spread.empty() ? 0 : std::fmax(series.spread[i], 0);
      if (!std::isfinite(series.x[i] + series.y[i] + spread) || (figure.log_x && series.x[i] <= 0) ||
          (figure.log_y && series.y[i] <= 0))
        continue;
      for (const double side : {-spread, 0.0, spread}) {
        x.add(series.x[i] + (sideways ? side : 0), figure.log_x);
        y.add(series.y[i] + (sideways ? 0 : side), figure.log_y);
      }
      rows += fmt::format("{} {} {}\n", series.x[i], series.y[i], spread);
    }
    if (rows.empty()) continue;
    if (series.style == Style::bars) x.add(0, false);
    named += series.name.empty() ? 0 : 1;
    longest = std::max(longest, std::min<std::size_t>(text_width(series.name), 55));
    // A white centre shows on any colour of a map.
    if (relief && series.style == Style::open_points) {
      plots.push_back(fmt::format("'-' using 1:2 with points lc rgb 'white' pt {} ps {} notitle",
                                  marker_of(series) + 1, marker_size(series)));
      data += rows + "e\n";
    }
    plots.push_back("'-' " + drawing(series, sideways) +
                    (series.name.empty() ? " notitle" : " title " + text(series.name, 48)));
    data += rows + "e\n";
  }
  if (plots.empty()) return "";
  for (const double value : figure.y_span) y.add(value, figure.log_y);

  // The legend sits under the axes, and the picture grows to hold it.
  const std::size_t across = std::max<std::size_t>(1, (relief ? 42 : 52) / (longest + 8)),
                    lines = (named + across - 1) / across;
  const std::size_t height = (sideways ? 80 + 26 * figure.categories.size() : 320) + 18 * lines + 8 * upright;
  std::string commands =
      fmt::format(
          "reset\nset terminal svg size {},{} dynamic noenhanced font 'sans-serif,12' background "
          "'white'\nset output\n",
          kWidth, height) +
      fmt::format(
          "set border 3 lc rgb '#555555'\nset tics nomirror out scale 0.6,0\nset grid lc rgb '#e3e3e3' lt 1 "
          "lw 0.6\nset format '%g'\nset errorbars small\nset rmargin 3.5\nset bmargin {}\n",
          (lines > 0 ? 4.3 : 3.6) + double(lines) + 0.42 * double(upright)) +
      fmt::format(
          "set key at screen 0.5, character {} center top horizontal maxcols {} Left reverse samplen 2\n",
          double(lines) + 0.2, across) +
      "set xlabel " + text(figure.x_name) + "\nset ylabel " + text(figure.y_name, sideways ? 12 : 40) +
      " offset -0.8,0\n" +
      (figure.x_ticks.empty() ? x.command('x', figure.log_x)
                              : labelled_axis('x', figure.x_ticks, 0.015, upright > 0, text));
  if (relief)
    commands += relief->settings + "set label " + text(figure.relief->name, 30) +
                " at screen 0.972, graph 0.5 center rotate by 90\n";
  if (!figure.y_ticks.empty())
    return commands + labelled_axis('y', figure.y_ticks, 0.015, false, text) + "plot " + join(plots) + "\n" +
           data + "unset output\n";
  Strings ticks;
  for (const std::string& name : figure.categories)
    ticks.push_back(fmt::format("{} {}", text(name, 26), ticks.size()));
  commands += sideways ? fmt::format("set yrange [{}:-0.6]\nset ytics ({})\n", double(ticks.size()) - 0.4,
                                     join(ticks))
                       : y.command('y', figure.log_y);
  return commands + "plot " + join(plots) + "\n" + data + "unset output\n";
}

/// Gnuplot's preamble and tooltips name gnuplot's internals, not the data.
std::string tidy(std::string svg) {
  svg.erase(0, svg.find("<svg"));
  for (const auto& [open, close] :
       {std::pair<std::string, std::string>("<title>", "</title>"), {"<desc>", "</desc>"}})
    for (std::size_t at = svg.find(open); at != std::string::npos; at = svg.find(open, at))
      svg.erase(at, svg.find(close, at) + close.size() - at);
  return svg + "</svg>\n";
}

}  // namespace

Strings render_figures(const std::vector<Figure>& figures) {
  if (figures.empty()) return {};
  const std::optional<Path> program = ChildProcess::locate("gnuplot", "/");
  if (!program) throw WorkError("gnuplot is not installed (Debian: gnuplot-nox)");
  // Gnuplot reads its standard input a byte at a time, unless that is named as a file.
  ChildProcess gnuplot(*program, {"--default-settings", "/dev/stdin"}, "/");
  Strings pictures;
  for (const Figure& figure : figures) {
    StandIns text;
    const std::string commands = script(figure, text);
    try {
      pictures.push_back(
          commands.empty() ? "" : text.fill(tidy(gnuplot.exchange(commands, "</svg>", 30, 100'000'000))));
    } catch (const WorkError& error) {
      throw WorkError("gnuplot failed on {}: {}. {}", figure.file, error.what(),
                      excerpt(gnuplot.errors(), 300));
    }
  }
  return pictures;
}

}  // namespace simsurf
