#pragma once

#include <gtest/gtest.h>

#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "backend/throws.h"
#include "base/work.h"
#include "history/repository.h"

// A small graph for tests of storage: Jar(id INT64 PRIMARY KEY, label STRING) and NEXT(FROM Jar TO Jar).
namespace anabranch::test {

using Labels = std::map<std::int64_t, std::string>;
using Links = std::set<std::pair<std::int64_t, std::int64_t>>;

struct Jars {
  Labels labels{};
  Links links{};
  bool operator==(const Jars&) const = default;
};

void PrintTo(const Jars& jars, std::ostream* out);
Jars jars_in(const SnapshotPtr& snapshot);
Jars jars_at(const Branch& branch, std::string_view ref = "HEAD");
/// Jars numbered from `first`, each labelled with the text and its number.
Labels numbered(std::int64_t first, std::int64_t count, const std::string& text = "jar");
TableId jar_table(const Snapshot& snapshot);

/// Unlimited, and on one thread.
Work& work();
Repository create_store(std::shared_ptr<Backend> backend, const RepositoryOptions& options = {});
Branch create_jars(std::shared_ptr<Backend> backend, const RepositoryOptions& options = {});
Branch open_main(std::shared_ptr<Backend> backend, const RepositoryOptions& options = {});
Branch fork_from(const Branch& branch, std::string_view name, std::string_view ref = "HEAD");

void draft_put(Draft& draft, const Labels& labels);
void draft_erase(Draft& draft, const std::vector<std::int64_t>& ids);
void draft_link(Draft& draft, const Links& links);

// Each returns the head's id.
std::string edit(const Branch& branch, const std::function<void(Draft&)>& change, const std::string& message = "");
std::string put(const Branch& branch, const Labels& labels, const std::string& message = "");
std::string erase(const Branch& branch, const std::vector<std::int64_t>& ids);
std::string link(const Branch& branch, const Links& links);

MergeOutcome merge(const Branch& into, std::string_view source, Settlement::Choice choice = {});
std::vector<Revision> log_of(const Branch& branch);
DateTime time_of(const Branch& branch, std::string_view ref);
/// Of all that is not kept for its own sake.
ExpiryReport expire_all(const Branch& branch, bool dry_run = false);
void verify(const Branch& branch);
bool runs_long_tests();

}  // namespace anabranch::test
