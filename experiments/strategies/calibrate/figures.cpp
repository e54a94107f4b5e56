#include <algorithm>

#include <simsurf/core/numerics/statistics.hpp>
#include <simsurf/experiments/strategies/calibrate/account.hpp>

namespace simsurf::calibrate {
namespace {

/// In pixels.
constexpr double kPanel = 130, kPanelGap = 14, kLeftMargin = 78, kBottomMargin = 44, kEdge = 14,
                 kLabelRise = 4;
constexpr Index kBins = 26, kMostDots = 500;
constexpr std::size_t kLongestName = 20, kLongestLabel = 8;

class PairsPlot {
 public:
  PairsPlot(const Domain& domain, const std::vector<Index>& inputs, const Table& sample)
      : domain_(domain), inputs_(inputs), unit_(domain.to_unit(sample)), count_(std::ssize(inputs)) {}

  std::string svg() {
    for (Index row = 0; row < count_; ++row) {
      for (Index column = 0; column <= row; ++column) draw_panel(row, column);
      label(row);
    }
    const double width = left(count_) - kPanelGap + kEdge, height = top(count_) - kPanelGap + kBottomMargin;
    return fmt::format(
        "<svg viewBox=\"0 0 {0} {1}\" xmlns=\"http://www.w3.org/2000/svg\" font-family=\"sans-serif\" "
        "font-size=\"11\" "
        "style=\"max-width: {2}px\">\n<rect width=\"{0}\" height=\"{1}\" fill=\"white\"/>\n{3}</svg>\n",
        width, height, 1.3 * width, body_);
  }

 private:
  static double left(Index column) { return kLeftMargin + double(column) * (kPanel + kPanelGap); }
  static double top(Index row) { return kEdge + double(row) * (kPanel + kPanelGap); }

  /// A whole value's dots are spread over part of its share of the scale, or they would be one dot.
  double place(Index i, Index k) {
    return unit_(i, inputs_[k]) + 0.6 * (stream_.uniform() - 0.5) / domain_.inputs[inputs_[k]].count();
  }

  void draw_panel(Index row, Index column) {
    body_ += fmt::format(
        "<rect x=\"{0}\" y=\"{1}\" width=\"{2}\" height=\"{2}\" fill=\"none\" stroke=\"#999\"/>\n",
        left(column), top(row), kPanel);
    if (row == column) return draw_histogram(row);
    std::string dots;
    for (Index i = 0; i < std::min(unit_.rows(), kMostDots); ++i) {
      const double x = left(column) + kPanel * place(i, column), y = top(row) + kPanel * (1 - place(i, row));
      dots += fmt::format("M{:.1f},{:.1f}h0", x, y);
    }
    body_ += fmt::format("<path d=\"{}\" stroke=\"#0072B2\" stroke-width=\"2\" stroke-linecap=\"round\"/>\n",
                         dots);
  }

  void draw_histogram(Index k) {
    constexpr double kTallest = 0.92;
    const auto bins = Index(std::min(double(kBins), domain_.inputs[inputs_[k]].count()));
    std::vector<double> counts(bins);
    for (const double u : unit_.column(inputs_[k])) ++counts[std::min(Index(u * double(bins)), bins - 1)];
    std::string outline = fmt::format("M{},{}", left(k), top(k) + kPanel);
    for (const double count : counts)
      outline +=
          fmt::format("V{:.1f}h{:.2f}", top(k) + kPanel * (1 - kTallest * count / std::ranges::max(counts)),
                      kPanel / double(bins));
    body_ += fmt::format("<path d=\"{}V{}z\" fill=\"#56B4E9\"/>\n", outline, top(k) + kPanel);
  }

  void text(const std::string& words, double x, double y, const char* anchor, int turn = 0) {
    body_ +=
        fmt::format("<text transform=\"translate({:.1f},{:.1f}) rotate({})\" text-anchor=\"{}\">{}</text>\n",
                    x, y, turn, anchor, escape_html(words));
  }

  /// The input's name and the two ends of its range, below its column and beside its row.
  void label(Index k) {
    const Input& input = domain_.inputs[inputs_[k]];
    const auto end = [&](double value) {
      return excerpt(input.is_discrete() ? input.text(value) : rounded_text(value, 3), kLongestLabel);
    };
    const std::string name = excerpt(input.name, kLongestName);
    const double below = top(count_);
    text(end(input.lower), left(k), below, "start");
    text(end(input.upper), left(k) + kPanel, below, "end");
    text(name, left(k) + kPanel / 2, below + kEdge + kLabelRise, "middle");
    if (k == 0) return;
    text(end(input.lower), kLeftMargin - kLabelRise, top(k) + kPanel, "end");
    text(end(input.upper), kLeftMargin - kLabelRise, top(k) + 2 * kLabelRise, "end");
    text(name, kEdge, top(k) + kPanel / 2, "middle", -90);
  }

  const Domain& domain_;
  const std::vector<Index>& inputs_;
  Table unit_;
  Index count_;
  Stream stream_ = StreamAddress(0, Activity::analysis).stream();
  std::string body_;
};

}  // namespace

Figure pairs_plot(const Domain& domain, const std::vector<Index>& inputs, const Table& sample) {
  Figure figure{"pairs", "Each input by itself, and against each other one", "", ""};
  figure.drawn = PairsPlot(domain, inputs, sample).svg();
  return figure;
}

Figure runs_against(const Target& target, const std::string& name, Point values) {
  Series runs{"runs", Series::Style::points, 0, {}, {values.begin(), values.end()}};
  for (std::size_t i = 0; i < values.size(); ++i) runs.x.push_back(double(i + 1));
  const std::vector<double> ends{0, double(values.size() + 1)}, level(2, target.value());
  const double reach = (target.upper - target.lower) / 2 + kZ95 * target.sd;
  Figure figure{fmt::format("target-{}", target.response + 1), name, "run", name};
  if (reach > 0)
    figure.series.push_back({target.is_interval() ? "target" : "its error (95%)",
                             Series::Style::band,
                             1,
                             ends,
                             level,
                             {reach, reach}});
  if (!target.is_interval()) figure.series.push_back({"target", Series::Style::line, 1, ends, level});
  figure.series.push_back(std::move(runs));
  return figure;
}

}  // namespace simsurf::calibrate
