package main

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/coverlsh/coverlsh/index"
)

const aCode = "c3d1e0f08c1e3f27"

// scan returns the answer to a query of codes, whose ids are their places. A deleted one is 0.
func scan(codes []uint64, query uint64, radius int) string {
	var found []string
	for distance := range radius + 1 {
		for id, code := range codes {
			if code != 0 && bits.OnesCount64(code^query) == distance {
				found = append(found, fmt.Sprintf(`{"id":"%d","distance":%d}`, id, distance))
			}
		}
	}
	return fmt.Sprintf(`200 {"total":%d,"matches":[%s]}`, len(found), strings.Join(found[:min(len(found), 1000)], ","))
}

func TestAnsweredChangesSurviveAKill(t *testing.T) {
	rng, codes := rand.New(rand.NewPCG(1, 2)), make([]uint64, 120)
	for id := range codes {
		if codes[id] = rng.Uint64(); id%6 != 0 {
			codes[id] = codes[id-1] ^ 1<<rng.IntN(64) ^ 1<<rng.IntN(64)
		}
	}
	queries := append([]uint64{rng.Uint64()}, codes[:30]...)
	folder := filepath.Join(t.TempDir(), "hashes")
	p := start(t, folder)
	var clients sync.WaitGroup
	for id := range codes {
		clients.Add(1)
		go func() {
			defer clients.Done()
			path := fmt.Sprint(" /codes/", id)
			p.expect(t, "PUT"+path, aCode, "204")
			p.expect(t, "PUT"+path, fmt.Sprintf("%016x\n", codes[id]), "204")
			if id%7 == 0 {
				p.expect(t, "DELETE"+path, "", "204")
				codes[id] = 0
			}
		}()
	}
	clients.Wait()

	check := func(p *process) {
		for id, code := range codes {
			want := fmt.Sprintf(`200 {"code":"%016x"}`, code)
			if code == 0 {
				want = fmt.Sprint("404 no such id: ", id)
			}
			p.expect(t, fmt.Sprint("GET /codes/", id), "", want)
		}
		for _, query := range queries {
			p.expect(t, fmt.Sprintf("GET /matches/%016x", query), "", scan(codes, query, 8))
			p.expect(t, fmt.Sprintf("GET /matches/%016x?radius=2", query), "", scan(codes, query, 2))
		}
	}
	check(p)
	must(t, p.Process.Kill())
	_ = p.Wait()
	check(start(t, folder))
}

func TestOnlyOneOfSeveralNearUploadsIsNew(t *testing.T) {
	const uploads = 8
	p := start(t, t.TempDir())
	answers := make(chan string)
	for id := range uploads {
		go func() { answers <- p.send(fmt.Sprint("POST /codes/", id), fmt.Sprintf("%016x", 1<<id)) }()
	}
	statuses := map[string]int{}
	for range uploads {
		status, _, _ := strings.Cut(<-answers, " ")
		statuses[status]++
	}
	if statuses["201"] != 1 || statuses["200"] != uploads-1 {
		t.Errorf("the statuses were %v", statuses)
	}
	p.expect(t, "POST /codes/20", aCode, `201 {"id":"20","distance":0}`)
	p.expect(t, "POST /codes/21", "c3d1e0f08c1e3f24", `200 {"id":"20","distance":2}`)
	p.expect(t, "POST /codes/21?radius=1", "c3d1e0f08c1e3f24", `201 {"id":"21","distance":0}`)
	p.expect(t, "POST /codes/20", "ffffffffffffffff", "409 the id has another code already; PUT replaces it")
}

// A kill leaves the system's cache intact, so it cannot show a missing Sync. The log's header
// can: its mark is the length that is synced, as docs/durable.md describes.
func TestChangesAreSyncedBeforeTheAnswer(t *testing.T) {
	folder := t.TempDir()
	p := start(t, folder)
	for _, request := range [][2]string{{"POST", `201 {"id":"1","distance":0}`}, {"PUT", "204"}, {"DELETE", "204"}} {
		method := request[0]
		p.expect(t, method+" /codes/1", aCode, request[1])
		logs, err := filepath.Glob(filepath.Join(folder, "*.log"))
		if err != nil || len(logs) != 1 {
			t.Fatalf("the logs are %q, %v", logs, err)
		}
		data, err := os.ReadFile(logs[0])
		must(t, err)
		if mark := binary.LittleEndian.Uint64(data[24:]); mark != uint64(len(data)) {
			t.Errorf("after %s, %d of the log's %d bytes are synced", method, mark, len(data))
		}
	}
}

func TestASignalLetsARequestFinish(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send these signals to a process")
	}
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		folder := t.TempDir()
		p := start(t, folder)
		conn, err := net.Dial("tcp", p.addr)
		must(t, err)
		replies := bufio.NewReader(conn)
		exchange := func(text string, want int) {
			_, err := conn.Write([]byte(text))
			must(t, err)
			response, err := http.ReadResponse(replies, nil)
			if must(t, err); response.StatusCode != want {
				t.Fatalf("got %s, want %d", response.Status, want)
			}
		}
		exchange("PUT /codes/18446744073709551615 HTTP/1.1\r\nHost: localhost\r\nContent-Length: 16\r\nExpect: 100-continue\r\n\r\n", 100)
		must(t, p.Process.Signal(signal))
		p.logs(t, "stopping")
		exchange(aCode, 204)
		must(t, conn.Close())
		must(t, p.Wait())
		start(t, folder).expect(t, "GET /matches/"+aCode, "", `200 {"total":1,"matches":[{"id":"18446744073709551615","distance":0}]}`)
	}
}

func TestBadRequestsAreNamedAndChangeNothing(t *testing.T) {
	p := start(t, t.TempDir())
	p.expect(t, "PUT /codes/1", aCode, "204")
	for _, c := range [][4]string{
		{"PUT /codes/1", "", "400", "digits"},
		{"PUT /codes/1", "c3d1", "400", "digits"},
		{"PUT /codes/1", "z" + aCode[1:], "400", "hexadecimal"},
		{"PUT /codes/1", strings.Repeat("0", maxRequestBytes+1), "413", "32768 bytes"},
		{"PUT /codes/-1", aCode, "400", `id "-1"`},
		{"GET /codes/18446744073709551616", "", "400", "2^64"},
		{"DELETE /codes/one", "", "400", `id "one"`},
		{"DELETE /codes/2", "", "404", "no such id: 2"},
		{"PATCH /codes/1", aCode, "405", "Method"},
		{"GET /matches/c3d1", "", "400", "digits"},
		{"GET /matches/" + strings.Repeat("0", maxRequestBytes+8192), "", "431", "Too Large"},
		{"GET /matches/" + aCode + "?radius=9", "", "400", "0 to 8"},
		{"GET /matches/" + aCode + "?radius=-1", "", "400", "0 to 8"},
		{"GET /matches/" + aCode + "?radius=%zz", "", "400", "0 to 8"},
		{"GET /matches/" + aCode + "?r=1", "", "400", "only parameter"},
		{"GET /matches/" + aCode + "?radius=1&k=2", "", "400", "only parameter"},
	} {
		if got := p.send(c[0], c[1]); !strings.HasPrefix(got, c[2]) || !strings.Contains(got, c[3]) {
			t.Errorf("%.60s: got %.200q, want %s with %q", c[0], got, c[2], c[3])
		}
	}
	p.expect(t, "GET /matches/"+aCode, "", `200 {"total":1,"matches":[{"id":"1","distance":0}]}`)
}

func TestLongAnswersAreCutAndFailuresAreNotAcknowledged(t *testing.T) {
	ix, err := index.OpenDurable(t.TempDir(), index.Options{Bits: 64, Radius: 1})
	must(t, err)
	codes := make([]uint64, 1200)
	for id := range codes {
		codes[id] = 2 + uint64(id%2)
		must(t, ix.Add(uint64(id), codes[id:id+1]))
	}
	server := httptest.NewServer(newHandler(ix))
	defer server.Close()
	p := &process{addr: server.Listener.Addr().String()}
	p.expect(t, "GET /matches/0000000000000003", "", scan(codes, 3, 1))

	must(t, ix.Close()) // so that it refuses changes
	for _, method := range []string{"PUT", "DELETE"} {
		p.expect(t, method+" /codes/1", aCode, "500 the request failed; the service's log has the cause")
	}
}

func TestListensOnLoopbackByDefault(t *testing.T) {
	help, err := command(t, "-h").CombinedOutput()
	if err != nil || !strings.Contains(string(help), `(default "127.0.0.1:8080")`) {
		t.Errorf("got %s and %v", help, err)
	}
}
