#include "anabranch/clone.h"

#include "store/settings.h"

namespace anabranch {

CloneReport clone(const Location& from, const Location& to, const CloneOptions& options,
                  const StoreOptions& store_options) {
  store::Settings settings = store::Settings::from(store_options);
  settings.repository.read_only = false;
  settings.repository.refresh_interval.reset();
  Work work(settings.work);
  const auto end_progress = [&] { work.report({}, 0, 0); };
  try {
    CloneReport report = Repository::clone(from.backend(), to.backend(), settings.repository, options, work);
    end_progress();
    return report;
  } catch (const Error&) {
    end_progress();
    throw;
  }
}

}  // namespace anabranch
