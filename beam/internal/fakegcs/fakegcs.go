// Package fakegcs is a storage server for tests. It has one bucket, and answers the requests that
// Google's client makes to list, read, write, copy and remove objects.
package fakegcs

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/coverlsh/coverlsh/beam/internal/prismtest"
)

// Bucket is the name of the one bucket.
const Bucket = "bucket"

// Root is what precedes an object's name in its gs:// name.
const Root = "gs://" + Bucket + "/"

// An Operation is a kind of request.
type Operation string

// These are the operations on objects.
const (
	List   Operation = "list"
	Stat   Operation = "stat"
	Read   Operation = "read"
	Write  Operation = "write"
	Copy   Operation = "copy"
	Remove Operation = "remove"
)

// A Hook sees each request before it is served, and may hold it up. The object of a copy is its
// target. The hook returns an HTTP status with which to fail the request, or 0 to let it pass.
type Hook func(operation Operation, object string) (status int)

// A Server holds objects in memory.
type Server struct {
	mu      sync.Mutex
	hook    Hook
	objects map[string]object
	uploads map[string][]byte // what has arrived of the objects that are sent in chunks
}

type object struct {
	content []byte
	// gzipEncoded stands for Content-Encoding: gzip, with which the service unzips what it sends.
	gzipEncoded bool
}

// Start serves an empty bucket for the rest of the test, to this process and those that it starts.
// Any other request, such as one for credentials, fails the test.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{objects: map[string]object{}, uploads: map[string][]byte{}}
	routes := s.routes()
	routes.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		t.Errorf("the storage server got the request %s %s", r.Method, r.URL)
		fail(w, http.StatusBadRequest)
	})
	server := &httptest.Server{Listener: prismtest.ListenAsGoogle(t), Config: &http.Server{Handler: routes}}
	server.Start()
	t.Cleanup(server.Close)
	return s
}

// SetHook replaces the hook, which may be nil.
func (s *Server) SetHook(hook Hook) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hook = hook
}

// Put stores an object.
func (s *Server) Put(name string, content []byte) { s.put(name, object{content: content}) }

// PutGzipEncoded stores gzipped bytes as an object that is unzipped whenever it is read.
func (s *Server) PutGzipEncoded(name string, zipped []byte) {
	s.put(name, object{content: zipped, gzipEncoded: true})
}

// Names returns the names of the objects that start with prefix, in order.
func (s *Server) Names(prefix string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	names := slices.Sorted(maps.Keys(s.objects))
	return slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, prefix) })
}

// Content returns the bytes of an object, or nil if there is none.
func (s *Server) Content(name string) []byte {
	o, _ := s.get(name)
	return o.content
}

func (s *Server) get(name string) (o object, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	o, found = s.objects[name]
	return o, found
}

func (s *Server) put(name string, o object) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.objects[name] = o
}
