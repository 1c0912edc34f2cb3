// Service keeps hashes in a folder, and finds those near a given hash over HTTP.
//
//	go run ./service hashes
//
// It creates the folder, or goes on with the codes that are in it. A code is a hash in
// hexadecimal, and its id is a number from 0 to 2^64 − 1 that you choose.
//
//	curl -d c3d1e0f08c1e3f27 127.0.0.1:8080/codes/7           # 201, as it is new: {"id":"7","distance":0}
//	curl -d c3d1e0f08c1e3f26 127.0.0.1:8080/codes/8           # 200, and not added: {"id":"7","distance":1}
//	curl -X PUT -d c3d1e0f08c1e3f27 127.0.0.1:8080/codes/7    # adds or replaces a code, new or not
//	curl 127.0.0.1:8080/codes/7                               # {"code":"c3d1e0f08c1e3f27"}
//	curl 127.0.0.1:8080/matches/c3d1e0f08c1e3f24              # {"total":1,"matches":[{"id":"7","distance":2}]}
//	curl -X DELETE 127.0.0.1:8080/codes/7
//
// The matches are the codes that differ from the given one in at most -radius bits,
// nearest first. Add ?radius=2 to ask for a smaller radius. An answer counts all matches,
// and lists the first 1,000. Its ids are strings, as JavaScript would round large numbers.
//
// A POST adds its code only if it has no match, and otherwise answers with the nearest. That is one
// step, so of several uploads of one picture at once exactly one is new. It takes ?radius too.
//
// A change is answered only once it would survive a power cut. After 500, or no
// answer, it may or may not have been made, and it is safe to send it again. A bad request
// gets 400, an unknown id 404, a new code under an id in use 409 and too large a body 413, each
// with the cause as plain text.
//
// Flags go before the folder. Give the same -bits and -radius each time that you open it.
//
//	-bits 64                the width of a code
//	-radius 8               the largest radius of a query
//	-addr 127.0.0.1:8080    where to listen
//
// The service has no authentication, so by default only this machine can reach it.
// On Ctrl-C or SIGTERM it finishes the requests under way, and closes the index.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/coverlsh/coverlsh/index"
)

// timeout bounds a request, so that a slow client cannot hold a connection or delay the end.
const timeout = 10 * time.Second

func main() {
	var opts index.Options
	flag.IntVar(&opts.Bits, "bits", 64, "the width of a code")
	flag.IntVar(&opts.Radius, "radius", 8, "the largest radius of a query")
	addr := flag.String("addr", "127.0.0.1:8080", "where to listen")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: service [-bits B] [-radius R] [-addr HOST:PORT] FOLDER")
	}
	if err := run(flag.Arg(0), *addr, opts); err != nil {
		log.Fatal(err)
	}
}

func run(folder, addr string, opts index.Options) (err error) {
	ix, err := index.OpenDurable(folder, opts)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, ix.Close()) }()

	stopping, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	log.Printf("serving %d codes at http://%s", ix.Len(), listener.Addr())
	server := &http.Server{Handler: newHandler(ix), ReadTimeout: timeout, WriteTimeout: timeout, MaxHeaderBytes: maxRequestBytes}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err = <-failed:
	case <-stopping.Done():
	}

	stop() // a second signal ends the process at once, which loses no answered change
	log.Print("stopping")
	ctx, cancel := context.WithTimeout(context.Background(), 2*timeout)
	defer cancel()
	return errors.Join(err, server.Shutdown(ctx))
}
