#include <set>

#include <boost/random/gamma_distribution.hpp>

#include <simsurf/core/data/csv_writer.hpp>

#include "support.hpp"

namespace simsurf::test {

TEST_CASE("a stream is xoshiro128++, and serves Boost's distributions", "[core]") {
  // By hand from the state {1, 2, 3, 5}: rotl(1 + 5, 7) + 1, and then from {6, 0, 1026, 14336}.
  Stream known(1 | 2ULL << 32, 3 | 5ULL << 32);
  CHECK(known() == 769);
  CHECK(known() == (6 + 14336) * 128 + 6);
  Stream source = stream(1);
  Tally gammas;
  for (int i = 0; i < 20000; ++i) gammas.add(boost::random::gamma_distribution<double>(3, 2)(source));
  CHECK(z_score(gammas, 6) < 3.5);
}

TEST_CASE("neighbouring addresses give distinct and uncorrelated streams", "[core]") {
  std::set<Stream::State> states;
  Tally firsts, products;
  double previous = 0;
  for (Index code = 0; code < 32768; ++code) {
    Stream source = StreamAddress(code & 7, Activity::simulation, code >> 3 & 7, (code >> 6 & 7) - 1)
                        .stream(code >> 9 & 7, code >> 12);
    states.insert(source.state());
    const double z = source.normal();
    firsts.add(z);
    products.add(z * previous);
    previous = z;
  }
  CHECK(states.size() == 32768);
  CHECK(z_score(firsts, 0) < 3.5);
  CHECK(z_score(products, 0) < 3.5);
}

TEST_CASE("options are checked against their declarations", "[core]") {
  const std::vector<Option> declared{Option::integer("points", "10", "").range(1),
                                     Option::choice("rule", {"whitt", "fixed"}, ""),
                                     Option::numbers("rates", "", "").positive()};
  const auto read = [&](const std::string& yaml) { return Options(declared, Value::parse(yaml), "a test"); };
  CHECK(read("{points: 1e5}").integer("points") == 100000);
  CHECK(read("{points: 1e5}").resolved().yaml() == read("{rule: whitt, points: 100000}").resolved().yaml());
  CHECK(read("{rates: 2}").numbers("rates", 3) == std::vector{2.0, 2.0, 2.0});
  CHECK_THROWS_WITH(read("{pionts: 5}"), Contains("did you mean 'points'"));
  CHECK_THROWS_WITH(read("{points: 2.5}"), Contains("an integer from 1"));
  CHECK_THROWS_WITH(read("{points: .nan}"), Contains("an integer"));
  CHECK_THROWS_WITH(read("{points: 1, points: 2}"), Contains("repeated key"));
  CHECK_THROWS_WITH(read("{rule: whit}"), Contains("did you mean 'whitt'"));
  CHECK_THROWS_WITH(read("{rates: [1,05]}"), Contains("decimal point"));
  CHECK_THROWS_WITH(read("&a {rates: *a}"), Contains("levels"));
}

TEST_CASE("any text survives being written as YAML", "[core]") {
  for (const std::string text :
       {"a: b", "null", "#x", "[1]", " padded ", "it's", "\"q\"", "", "é,{", "two\nlines"}) {
    Value map;
    map.set("key", Value::scalar(text));
    CHECK(Value::parse(map.yaml()).find("key")->text == text);
  }
}

TEST_CASE("CSV output quotes text and disarms formulas", "[core]") {
  CHECK(csv_line({"a,b", "say \"hi\"", "-1.5", "=1+1"}) == "\"a,b\",\"say \"\"hi\"\"\",-1.5,'=1+1\n");
}

}  // namespace simsurf::test
