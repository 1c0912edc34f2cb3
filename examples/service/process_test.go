package main

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// The tests run the service as a process, so that they can signal and kill it.
// That process is the test binary, started again with this variable set.
const beService = "COVERLSH_TEST_SERVICE"

func TestMain(m *testing.M) {
	if os.Getenv(beService) != "" {
		main()
		return
	}
	m.Run()
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func command(t *testing.T, args ...string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	must(t, err)
	cmd := exec.CommandContext(t.Context(), self, args...)
	cmd.Env = append(os.Environ(), beService+"=1")
	return cmd
}

type process struct {
	*exec.Cmd
	log  *bufio.Reader
	addr string
}

// start runs the service on a free port until the test ends.
func start(t *testing.T, args ...string) *process {
	t.Helper()
	cmd := command(t, append([]string{"-addr", "127.0.0.1:0"}, args...)...)
	stderr, err := cmd.StderrPipe()
	must(t, err)
	must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	p := &process{Cmd: cmd, log: bufio.NewReader(stderr)}
	p.addr = p.logs(t, "http://")
	return p
}

// logs waits for the next line of the log, which must have the text, and returns the rest of it.
func (p *process) logs(t *testing.T, text string) string {
	t.Helper()
	line, err := p.log.ReadString('\n')
	_, rest, ok := strings.Cut(line, text)
	if err != nil || !ok {
		t.Fatalf("the log has %q and %v, want %q", line, err, text)
	}
	return strings.TrimSpace(rest)
}

// send makes a request such as "GET /codes/1", and returns the status and the body, or the error.
func (p *process) send(request, body string) string {
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequest(method, "http://"+p.addr+path, strings.NewReader(body))
	if err != nil {
		return err.Error()
	}
	response, err := http.DefaultClient.Do(r)
	if err != nil {
		return err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		return err.Error()
	}
	return strings.TrimSpace(fmt.Sprintf("%d %s", response.StatusCode, text))
}

func (p *process) expect(t *testing.T, request, body, want string) {
	t.Helper()
	if got := p.send(request, body); got != want {
		t.Errorf("%s: got %.300q, want %.300q", request, got, want)
	}
}
