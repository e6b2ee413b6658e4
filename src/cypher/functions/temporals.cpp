#include <chrono>

#include "cypher/functions/library.h"
#include "cypher/functions/temporal_fields.h"
#include "value/cast.h"
#include "value/text.h"

namespace anabranch::cypher::library {
namespace {

// Clocks are read in whole microseconds, so that what they give fits a TIME or TIMESTAMP column.
LocalDateTime statement_clock(const CallContext& context) {
  return from_micros(floor_div(context.statement_time_nanos, 1000));
}

LocalDateTime real_clock(const CallContext& /*context*/) {
  const auto since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return from_micros(std::chrono::duration_cast<std::chrono::microseconds>(since_epoch).count());
}

/// Null unless the value is a map that holds a time zone and nothing else.
const Value* only_zone(const Value& value) {
  if (!value.is(ValueKind::kMap) || value.as_map().size() != 1) return nullptr;
  const auto& [name, zone] = *value.as_map().begin();
  return same_ignoring_case(name, "timezone") ? &zone : nullptr;
}

template <ValueKind kind, LocalDateTime (*clock)(const CallContext&)>
Value now(Args args, CallContext& context) {
  Zone zone;
  if (!args.empty()) zone = zone_argument(only_zone(args[0]) != nullptr ? *only_zone(args[0]) : args[0]);
  return from_moment(to_moment(at_instant(clock(context), zone)).value_or(Moment{}), kind);
}

Value parse(const Value& text, ValueKind kind, std::string_view example) {
  std::optional<Value> parsed = parse_temporal(text.as_string(), kind);
  if (!parsed) fail_argument("{} is not a valid {}; write it like '{}'", brief(text), kind_name(kind), example);
  return std::move(*parsed);
}

template <ValueKind kind>
Value construct(Args args, CallContext& context) {
  if (args.empty() || only_zone(args[0]) != nullptr) return now<kind, statement_clock>(args, context);
  const Value& source = args[0];
  if (source.is(kind)) return source;
  if (source.is(ValueKind::kMap)) return moment_from_fields(source.as_map(), kind, statement_clock(context));
  constexpr bool kIsTime = kind == ValueKind::kTime || kind == ValueKind::kLocalTime;
  if (source.is(ValueKind::kString)) {
    if (kind == ValueKind::kDate) return parse(source, kind, "2024-01-31");
    return parse(source, kind, kIsTime ? "13:45:00" : "2024-01-31T13:45:00");
  }
  const Moment moment = to_moment(source).value_or(Moment{});
  if (kIsTime ? !moment.time : !moment.date) {
    fail_argument("cannot make a {} from the {} {}", kind_name(kind), kind_name(source.kind()), brief(source));
  }
  return from_moment(moment, kind);
}

template <ValueKind kind>
Value truncate(Args args, CallContext& context) {
  const Value source = args.size() > 1 ? args[1] : now<kind, statement_clock>({}, context);
  const Map no_fields;
  return truncate_moment(args[0].as_string(), source, args.size() > 2 ? args[2].as_map() : no_fields, kind,
                         statement_clock(context));
}

struct FamilyNames {
  std::string_view construct;
  std::string_view statement;
  std::string_view transaction;
  std::string_view realtime;
  std::string_view truncate;
};

template <ValueKind kind>
void add_family(std::vector<Function>& functions, const FamilyNames& names) {
  constexpr KindSet kResult = kind_set(kind);
  functions.push_back({names.construct, {kString | kMap | kMoment}, 0, 1, kResult, construct<kind>});
  functions.push_back({names.statement, {kString | kMap}, 0, 1, kResult, now<kind, statement_clock>});
  functions.push_back({names.transaction, {kString | kMap}, 0, 1, kResult, now<kind, statement_clock>});
  functions.push_back({names.realtime, {kString | kMap}, 0, 1, kResult, now<kind, real_clock>});
  functions.back().is_random = true;
  functions.push_back({names.truncate, {kString, kMoment, kMap}, 1, 3, kResult, truncate<kind>});
}

Value from_epoch(Args args, CallContext& context) {
  return moment_from_fields({{"epochSeconds", args[0]}, {"nanosecond", args[1]}}, ValueKind::kDateTime,
                            statement_clock(context));
}

Value from_epoch_millis(Args args, CallContext& context) {
  return moment_from_fields({{"epochMillis", args[0]}}, ValueKind::kDateTime, statement_clock(context));
}

/// With no argument it is Neo4j's, and with one it is Kuzu's.
Value timestamp(Args args, CallContext& context) {
  if (args.empty()) return floor_div(context.statement_time_nanos, 1'000'000);
  std::string why;
  std::optional<Value> time = coerce(args[0], {.id = TypeId::kTimestamp}, &why);
  if (!time) fail_argument("{}", why);
  return std::move(*time);
}

Value duration(Args args, CallContext& /*context*/) {
  if (args[0].is(ValueKind::kMap)) return duration_from_fields(args[0].as_map());
  return args[0].is(ValueKind::kString) ? parse(args[0], ValueKind::kDuration, "P1DT2H30M") : args[0];
}

template <Measure measure>
Value measure_between(Args args, CallContext& /*context*/) {
  return between(to_moment(args[0]).value_or(Moment{}), to_moment(args[1]).value_or(Moment{}), measure);
}

}  // namespace

std::vector<Function> temporal_functions() {
  constexpr KindSet kDateTime = kind_set(ValueKind::kDateTime);
  std::vector<Function> functions{
      {"timestamp", {kString | kMoment}, 0, 1, kInt | kind_set(ValueKind::kLocalDateTime), timestamp},
      {"datetime.fromEpoch", {kInt, kInt}, 2, 2, kDateTime, from_epoch},
      {"datetime.fromEpochMillis", {kInt}, 1, 1, kDateTime, from_epoch_millis},
      {"duration", {kString | kMap | kDuration}, 1, 1, kDuration, duration},
      {"interval", {kString}, 1, 1, kDuration, duration},
      {"duration.between", {kMoment, kMoment}, 2, 2, kDuration, measure_between<Measure::kAllUnits>},
      {"duration.inMonths", {kMoment, kMoment}, 2, 2, kDuration, measure_between<Measure::kMonths>},
      {"duration.inDays", {kMoment, kMoment}, 2, 2, kDuration, measure_between<Measure::kDays>},
      {"duration.inSeconds", {kMoment, kMoment}, 2, 2, kDuration, measure_between<Measure::kSeconds>},
  };
  add_family<ValueKind::kDate>(functions,
                               {"date", "date.statement", "date.transaction", "date.realtime", "date.truncate"});
  add_family<ValueKind::kTime>(functions,
                               {"time", "time.statement", "time.transaction", "time.realtime", "time.truncate"});
  add_family<ValueKind::kLocalTime>(functions, {"localtime", "localtime.statement", "localtime.transaction",
                                                "localtime.realtime", "localtime.truncate"});
  add_family<ValueKind::kDateTime>(
      functions, {"datetime", "datetime.statement", "datetime.transaction", "datetime.realtime", "datetime.truncate"});
  add_family<ValueKind::kLocalDateTime>(
      functions, {"localdatetime", "localdatetime.statement", "localdatetime.transaction", "localdatetime.realtime",
                  "localdatetime.truncate"});
  return functions;
}

}  // namespace anabranch::cypher::library
