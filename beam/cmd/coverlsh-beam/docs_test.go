package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coverlsh/coverlsh/beam/internal/fakegcs"
	"github.com/coverlsh/coverlsh/beam/internal/naive"
	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
)

// documented returns the arguments of each command that the manual gives for a runner, as the shell has them.
func documented(t *testing.T, runner string) (commands []string) {
	manual := must(os.ReadFile("../../../docs/beam.md"))
	command := regexp.MustCompile(`(?m)^    coverlsh-beam (pairs -runner ` + runner + ` (?:.*\\\n)*.*)`)
	for _, match := range command.FindAllSubmatch(manual, -1) {
		commands = append(commands, string(match[1]))
	}
	if len(commands) == 0 {
		t.Fatalf("the manual has no command for %s", runner)
	}
	return commands
}

// A site has what the manual's commands expect: a worker, and the same codes in a bucket and on a mount.
type site struct {
	folder string // stands for both the working folder and /mnt
	server *fakegcs.Server
	pairs  []string
}

func newSite(t *testing.T) site {
	text, pairs := manyCodes()
	s := site{folder: t.TempDir(), server: fakegcs.Start(t), pairs: pairs}
	s.server.Put("hashes/codes.csv", text)
	must(0, os.Mkdir(filepath.Join(s.folder, "hashes"), 0o777))
	writeFile(t, s.folder, "hashes/codes.csv", text)
	must(0, os.Symlink(must(os.Executable()), filepath.Join(s.folder, "coverlsh-worker")))
	return s
}

// run runs a command of the manual with more flags, which override its own. It must print no warning.
func (s site) run(t *testing.T, wantCode int, wantText, command string, more ...string) {
	t.Helper()
	command = strings.NewReplacer("BUCKET", fakegcs.Bucket, "/mnt/", "").Replace(command)
	words := strings.Split(string(must(exec.Command("sh", "-c", `printf '%s\n' `+command).Output())), "\n")
	printed := expect(t, wantCode, wantText, s.folder, "", append(words[:len(words)-1], more...)...)
	if strings.Contains(printed, "coverlsh-beam: warning") {
		t.Errorf("%s printed:\n%s", command, printed)
	}
}

// Beam speaks to Flink's job server as to any other, so Prism's stands in for it.
func TestDocumentedFlinkCommands(t *testing.T) {
	for _, command := range documented(t, "flink") {
		t.Run("", func(t *testing.T) {
			s := newSite(t)
			// With its own environment, the command gets as far as the job server.
			s.run(t, 1, "no job service endpoint", command, "-endpoint=")
			s.run(t, 0, "Using specified worker binary", command,
				"-endpoint", prismtest.JobServer(t), "-environment_type", "PROCESS", "-environment_config", prismtest.ProcessConfig(t))
			naive.Same(t, slices.Concat(rowsUnder(s.server, "out/"), rowsIn(filepath.Join(s.folder, "out"))), s.pairs)
		})
	}
}

// With a template, Beam does all but submit the job, and so makes no client for Dataflow.
func TestDocumentedDataflowCommand(t *testing.T) {
	s := newSite(t)
	s.run(t, 0, "Template staged", documented(t, "dataflow")[0], "-template_location", fakegcs.Root+"template")
	worker := must(os.ReadFile(must(os.Executable())))
	isWorker := func(name string) bool { return bytes.Equal(s.server.Content(name), worker) }
	if staged := s.server.Names("staging/"); !slices.ContainsFunc(staged, isWorker) {
		t.Errorf("the worker is not among the staged files %q", staged)
	}
}
