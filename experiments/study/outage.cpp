#include <simsurf/core/system/notices.hpp>
#include <simsurf/experiments/study/outage.hpp>

namespace simsurf {
namespace {

/// The pause between probes grows with the outage, from the first time to the second.
constexpr double kShortestPause = 1, kLongestPause = 300;

}  // namespace

void OutageWatch::note(const Chunk& chunk) {
  if (chunk.first_failure) cause_ = chunk.first_failure->cause;
  if (RunBoard::is_probe(chunk)) {
    stage_ = chunk.first_failure ? Stage::failed : Stage::worked;
    return;
  }
  chunk.deliver([&](const Delivery& delivery) {
    for (Index k = 0; k < delivery.count; ++k) {
      if (chunk.first_failure && delivery.runs.causes.contains(delivery.row + k))
        streak_.push_back({delivery.request, delivery.first + k});
      else if (stage_ == Stage::clear)  // later, it may be a slow run that began before the outage
        streak_.clear();
    }
  });
}

bool OutageWatch::is_clear(bool is_ending, double patience) {
  const std::optional<RunLog::Place>& witness = driver_.log().latest_success();
  if (stage_ == Stage::failed) rest(patience);
  if (since_ && !streak_.empty()) driver_.excuse(std::exchange(streak_, {}));
  if (stage_ == Stage::worked) {
    // A model that fails in a region is probed ever more rarely.
    suspicious_ = since_ ? kFailuresInRow : 2 * suspicious_;
    if (std::exchange(since_, std::nullopt)) notify("note: the model works again, and the study goes on.");
    streak_.clear();
    stage_ = Stage::clear;
    driver_.board().hold(false);
  }
  const bool is_suspicious =
      stage_ == Stage::clear && std::ssize(streak_) >= (is_ending ? kFailuresAtEnd : suspicious_);
  if (witness &&
      (is_suspicious || (stage_ == Stage::resting && since_ && since_->seconds() >= next_probe_))) {
    driver_.board().hold(true);
    driver_.probe(*witness);
    stage_ = Stage::probing;
  }
  return stage_ == Stage::clear;
}

void OutageWatch::rest(double patience) {
  if (!since_ && patience > 0)
    notify(fmt::format(
        "warning: runs fail in a row, and so does one that worked before: {}. This looks like an outage, so "
        "the study waits for up to {}, and will make those runs again.",
        excerpt(cause_, 200), duration_text(patience)));
  const double lasted = (since_ ? *since_ : since_.emplace()).seconds();
  next_probe_ = std::min(lasted + std::clamp(lasted / 2, kShortestPause, kLongestPause), patience);
  stage_ = Stage::resting;
  if (lasted < patience) return;
  while (driver_.board().chunks_out() > 0) {
    driver_.board().wait(kShortestPause);
    for (const Chunk& chunk : driver_.collect()) note(chunk);
  }
  for (const Chunk& chunk : driver_.collect()) note(chunk);
  driver_.excuse(std::exchange(streak_, {}));
  throw WorkError(
      "the model has stopped working: a run that worked before has failed for {} ({}). No input is blamed, "
      "and the rest of the budget is unspent. Mend the cause and run the same command again; --outage-wait "
      "sets how long a study waits",
      duration_text(lasted), excerpt(cause_, 300));
}

}  // namespace simsurf
