#pragma once

#include <functional>
#include <map>
#include <memory>
#include <random>
#include <string>

#include "backend/file_system.h"
#include "backend/folder.h"
#include "base/fail.h"

namespace anabranch::test {

/// A file system in memory that knows what has been synced, and fails when told to. For one thread.
class SimulatedDisk final : public FileSystem, public std::enable_shared_from_this<SimulatedDisk> {
 public:
  enum class Call : std::uint8_t { kLook, kChange, kSyncFile, kSyncFolder };
  enum class Fault : std::uint8_t {
    kNone,
    kError,      ///< The call does nothing, and fails.
    kShort,      ///< A write stores half its bytes, and fails.
    kLostReply,  ///< The call is carried out, and fails.
    kIgnored,    ///< A sync does nothing, and succeeds.
  };

  /// Asked before every call.
  std::function<Fault(Call)> fault = [](Call /*call*/) { return Fault::kNone; };

  /// What the next process finds if this one is killed now.
  std::shared_ptr<SimulatedDisk> after_kill() const {
    auto disk = std::make_shared<SimulatedDisk>();
    std::map<const Node*, NodePtr> copies;
    const auto copy = [&](const Names& from, Names& to) {
      for (const auto& [path, node] : from) {
        to[path] = copies.try_emplace(node.get(), std::make_shared<Node>(*node)).first->second;
      }
    };
    copy(names_, disk->names_);
    copy(synced_names_, disk->synced_names_);
    return disk;
  }

  /// What is left if the power fails now: what was synced and, with `luck`, some of the rest.
  std::shared_ptr<SimulatedDisk> after_power_cut(std::mt19937* luck = nullptr) const {
    const auto is_lucky = [&] { return luck != nullptr && (*luck)() % 2 == 0; };
    Names kept = synced_names_;
    std::erase_if(kept, [&](const auto& name) { return !names_.contains(name.first) && is_lucky(); });
    for (const auto& [path, node] : names_) {
      if (is_lucky()) kept[path] = node;
    }
    auto disk = std::make_shared<SimulatedDisk>();
    for (const auto& [path, node] : kept) {
      if (!disk->exists(parent_of(path))) continue;
      std::string bytes = node->synced;
      if (is_lucky()) bytes = node->bytes.substr(0, bytes.size() + (*luck)() % (node->bytes.size() - bytes.size() + 1));
      if (is_lucky()) bytes.resize(node->bytes.size(), '\0');
      disk->names_[path] = std::make_shared<Node>(Node{bytes, bytes});
    }
    disk->synced_names_ = disk->names_;
    return disk;
  }

  /// The contents of each file that is not empty, to look at or to damage.
  std::map<std::string, std::string*> files() {
    std::map<std::string, std::string*> found;
    for (const auto& [path, node] : names_) {
      if (!node->bytes.empty()) found[path] = &node->bytes;
    }
    return found;
  }

  std::unique_ptr<File> open(const std::string& path, OpenMode mode) override {
    perform(mode == OpenMode::kRead ? Call::kLook : Call::kChange, [&] {
      if (mode == OpenMode::kCreate) make(path) = std::make_shared<Node>();
      if (mode == OpenMode::kWrite && !exists(path)) fail(ErrorKind::kStorage, "there is no '{}'", path);
    });
    return exists(path) ? std::make_unique<OpenFile>(shared_from_this(), path) : nullptr;
  }

  std::optional<std::uint64_t> size_of(const std::string& path) override {
    perform(Call::kLook, [] {});
    if (!exists(path)) return std::nullopt;
    return path == "/" ? 0 : names_.at(path)->bytes.size();
  }

  std::vector<std::string> list(const std::string& folder) override {
    perform(Call::kLook, [] {});
    std::vector<std::string> found;
    for (const auto& [path, node] : names_) {
      if (parent_of(path) == folder) found.push_back(path.substr(path.rfind('/') + 1));
    }
    return found;
  }

  void make_folder(const std::string& path) override {
    perform(Call::kChange, [&] { ensure(path); });
  }

  void rename(const std::string& from, const std::string& to) override {
    perform(Call::kChange, [&] {
      make(to) = names_.at(from);
      names_.erase(from);
    });
  }

  void remove(const std::string& path) override {
    perform(Call::kChange, [&] { names_.erase(path); });
  }

  void sync_folder(const std::string& path) override {
    perform(Call::kSyncFolder, [&] {
      std::erase_if(synced_names_, [&](const auto& name) { return parent_of(name.first) == path; });
      for (const auto& [child, node] : names_) {
        if (parent_of(child) == path) synced_names_[child] = node;
      }
    });
  }

  std::unique_ptr<Lock> lock(const std::string& path, LockMode /*mode*/) override {
    perform(Call::kChange, [&] { ensure(path); });
    return std::make_unique<Lock>();
  }

 private:
  struct Node {
    std::string bytes;
    std::string synced;
  };
  using NodePtr = std::shared_ptr<Node>;
  using Names = std::map<std::string, NodePtr>;

  class OpenFile final : public File {
   public:
    OpenFile(std::shared_ptr<SimulatedDisk> disk, const std::string& path)
        : disk_(std::move(disk)), path_(path), node_(disk_->names_.at(path)) {}

    Status status() override {
      disk_->perform(Call::kLook, [] {});
      return {node_->bytes.size(), disk_->exists(path_) && disk_->names_.at(path_) == node_};
    }
    std::string read(std::uint64_t offset, std::size_t count) override {
      disk_->perform(Call::kLook, [] {});
      return node_->bytes.substr(std::min<std::size_t>(offset, node_->bytes.size()), count);
    }
    void write(std::uint64_t offset, std::string_view bytes) override {
      const auto store = [&](std::size_t count) { node_->bytes.replace(offset, count, bytes.substr(0, count)); };
      disk_->perform(Call::kChange, [&] { store(bytes.size()); }, [&] { store(bytes.size() / 2); });
    }
    void sync() override {
      disk_->perform(Call::kSyncFile, [&] { node_->synced = node_->bytes; });
    }

   private:
    std::shared_ptr<SimulatedDisk> disk_;
    std::string path_;
    NodePtr node_;
  };

  void perform(Call call, const std::function<void()>& whole, const std::function<void()>& half = [] {}) const {
    const Fault chosen = fault(call);
    if (chosen == Fault::kNone || chosen == Fault::kLostReply) whole();
    if (chosen == Fault::kShort) half();
    if (chosen != Fault::kNone && chosen != Fault::kIgnored) fail(ErrorKind::kStorage, "the disk failed");
  }

  bool exists(const std::string& path) const { return path == "/" || names_.contains(path); }

  NodePtr& make(const std::string& path) {
    if (!exists(parent_of(path))) fail(ErrorKind::kStorage, "there is no folder for '{}'", path);
    return names_[path];
  }

  void ensure(const std::string& path) {
    if (!exists(path)) make(path) = std::make_shared<Node>();
  }

  Names names_;
  Names synced_names_;
};

}  // namespace anabranch::test
