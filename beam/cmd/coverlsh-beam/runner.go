package main

import (
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners"

	"github.com/coverlsh/coverlsh/beam/internal/hexfile"
	"github.com/coverlsh/coverlsh/beam/internal/store"
)

// A runner is what Beam's flags say about where the job will run. It knows the mistakes that a
// cluster would show only after minutes, or not at all.
type runner struct {
	name        string // such as "flink", also for -runner FlinkRunner
	environment string // how the workers start: "docker", "process", "external" or "loopback"
}

// submittingRunners send the job to a service. Beam's other runners stay in this process.
var submittingRunners = []string{"dataflow", "flink", "portable", "prism", "spark", "universal"}

func runnerFromFlags() runner {
	r := runner{
		name:        strings.TrimSuffix(strings.ToLower(*runners.Runner), "runner"),
		environment: strings.ToLower(*jobopts.EnvironmentType),
	}
	embeddedPrism := r.name == "prism" && *jobopts.Endpoint == "" && r.environment == ""
	switch {
	case embeddedPrism || !slices.Contains(submittingRunners, r.name):
		r.environment = "loopback"
	case !slices.Contains([]string{"process", "external", "loopback"}, r.environment):
		// Beam takes any other word, or none, for Docker.
		r.environment = "docker"
	}
	return r
}

// workersAreHere reports whether the workers run in this process, so that the job cannot outlive it.
func (r runner) workersAreHere() bool { return r.environment == "loopback" }

// checkReach refuses paths if the workers run in Beam's own container, which has none of the user's
// folders. Another image may hold the files or mount them, and a dry run starts no worker.
func (r runner) checkReach(files []hexfile.File, out output) error {
	ownImage := isSet("environment_config") || isSet("sdk_container_image") ||
		isSet("worker_harness_container_image") || isSet("sdk_harness_container_image_override")
	if r.environment != "docker" || ownImage || isSet("dry_run") {
		return nil
	}
	advice := "use gs://, or a shared mount with -environment_type PROCESS"
	if r.name == "dataflow" {
		advice = "use gs://"
	}
	for _, f := range files {
		if store.IsLocal(f.Path) {
			return usagef("the workers run in Docker containers, which cannot see %s: %s", f.Name, advice)
		}
	}
	if store.IsLocal(out.Folder) {
		return usagef("the workers run in Docker containers, which cannot see %s: %s", out.Folder, advice)
	}
	return nil
}

func (r runner) warnings() []string {
	var warnings []string
	if !r.workersAreHere() && *jobopts.WorkerBinary == "" {
		warnings = append(warnings, "without -worker_binary, Beam compiles this command again, which needs Go and the checkout that it was built in")
	}
	if r.name == "flink" && *jobopts.Parallelism < 1 {
		warnings = append(warnings, "without -parallelism, Flink uses its configured default, which may be a single slot")
	}
	if r.name == "spark" {
		warnings = append(warnings, "Spark is not supported: the job needs side inputs, and Beam's Go SDK skips its tests of them on Spark")
	}
	return warnings
}
