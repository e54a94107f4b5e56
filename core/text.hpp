#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace simsurf {

using Strings = std::vector<std::string>;

/// Without surrounding blanks, no-break and zero-width spaces included.
std::string_view trim(std::string_view text);
/// The form in which names are compared: lower case, with runs of blanks and underscores as one underscore.
std::string fold_name(std::string_view name);
/// The whole text as a number; NaN and infinities count.
std::optional<double> parse_number(std::string_view text);
/// The shortest text that reads back exactly; empty for a missing number.
std::string exact_text(double value);
/// To `digits` significant digits; empty for a missing number.
std::string rounded_text(double value, int digits = 4);
std::string bytes_text(double bytes);
std::string duration_text(double seconds);
std::string join(const Strings& parts, std::string_view separator = ", ");
Strings split(std::string_view text, char separator);
/// The start of a text, on one line, for quoting in a message.
std::string excerpt(std::string_view text, std::size_t most = 60);
/// The valid name that `given` is a slip for, if there is one.
std::optional<std::string> near_miss(std::string_view given, const Strings& valid);
/// "1 run", "2 runs".
std::string counted(std::ptrdiff_t count, std::string_view noun);
/// "did you mean 'x'? (valid: x, y)" after a near miss, and otherwise only the list.
std::string suggestion(std::string_view given, const Strings& valid);
/// Characters, not bytes, of UTF-8 text.
std::size_t text_width(std::string_view text);

}  // namespace simsurf
