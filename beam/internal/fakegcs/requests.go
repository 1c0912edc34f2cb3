package fakegcs

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

// pageSize is small, so that most listings take several pages.
const pageSize = 5

func (s *Server) routes() *http.ServeMux {
	const objects = "/storage/v1/b/" + Bucket + "/o"
	routes := http.NewServeMux()
	routes.HandleFunc("GET /storage/v1/b/"+Bucket, func(w http.ResponseWriter, _ *http.Request) {
		reply(w, map[string]string{"name": Bucket})
	})
	routes.HandleFunc("GET "+objects, s.hooked(List, s.serveList))
	routes.HandleFunc("GET "+objects+"/{name}", s.hooked(Stat, s.serveStat))
	routes.HandleFunc("GET /"+Bucket+"/{name}", s.hooked(Read, s.serveRead))
	routes.HandleFunc("POST /upload"+objects, s.hooked(Write, s.serveWrite))
	routes.HandleFunc("POST /chunks/{name}", s.hooked(Write, s.serveChunk))
	routes.HandleFunc("POST "+objects+"/{source}/rewriteTo/b/"+Bucket+"/o/{name}", s.hooked(Copy, s.serveCopy))
	routes.HandleFunc("DELETE "+objects+"/{name}", s.hooked(Remove, s.serveRemove))
	return routes
}

// hooked passes a request to the hook, and then to serve with the name of its object.
func (s *Server) hooked(operation Operation, serve func(w http.ResponseWriter, r *http.Request, name string)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		name := r.PathValue("name")
		if name == "" {
			name = r.URL.Query().Get("name")
		}
		s.mu.Lock()
		hook := s.hook
		s.mu.Unlock()
		if hook != nil {
			if status := hook(operation, name); status != 0 {
				fail(w, status)
				return
			}
		}
		serve(w, r, name)
	}
}

// A resource describes an object to the client.
type resource struct {
	Bucket string `json:"bucket"`
	Name   string `json:"name"`
	Size   int    `json:"size,string"`
	CRC32C string `json:"crc32c"`
}

func describe(name string, content []byte) resource {
	sum := binary.BigEndian.AppendUint32(nil, crc32.Checksum(content, crc32.MakeTable(crc32.Castagnoli)))
	return resource{Bucket: Bucket, Name: name, Size: len(content), CRC32C: base64.StdEncoding.EncodeToString(sum)}
}

// reply ignores an error, which means that the client has gone.
func reply[T any](w http.ResponseWriter, body T) { _ = json.NewEncoder(w).Encode(body) }

func fail(w http.ResponseWriter, status int) {
	http.Error(w, fmt.Sprintf(`{"error": {"code": %d, "message": %q}}`, status, http.StatusText(status)), status)
}

func (s *Server) serveList(w http.ResponseWriter, r *http.Request, _ string) {
	var page struct {
		Items []resource `json:"items"`
		Next  string     `json:"nextPageToken,omitempty"`
	}
	names := s.Names(r.URL.Query().Get("prefix"))
	first, _ := slices.BinarySearch(names, r.URL.Query().Get("pageToken"))
	for _, name := range names[first:] {
		if len(page.Items) == pageSize {
			page.Next = name
			break
		}
		page.Items = append(page.Items, describe(name, s.Content(name)))
	}
	reply(w, page)
}

func (s *Server) serveStat(w http.ResponseWriter, _ *http.Request, name string) {
	o, found := s.get(name)
	if !found {
		fail(w, http.StatusNotFound)
		return
	}
	reply(w, describe(name, o.content))
}

func (s *Server) serveRead(w http.ResponseWriter, r *http.Request, name string) {
	o, found := s.get(name)
	if !found {
		fail(w, http.StatusNotFound)
		return
	}
	if !o.gzipEncoded {
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(o.content))
		return
	}
	// Like the service, this sends the whole of such an object, whatever range was asked for.
	unzipped, err := gzip.NewReader(bytes.NewReader(o.content))
	if err != nil {
		fail(w, http.StatusBadRequest)
		return
	}
	w.Header().Set("X-Goog-Stored-Content-Encoding", "gzip")
	_, _ = io.Copy(w, unzipped)
}

// serveWrite takes a small object whole. For a large one, it says where to send the chunks.
func (s *Server) serveWrite(w http.ResponseWriter, r *http.Request, name string) {
	if r.URL.Query().Get("uploadType") == "resumable" {
		w.Header().Set("Location", "http://"+r.Host+"/chunks/"+url.PathEscape(name))
		return
	}
	content, err := secondPart(r)
	if err != nil {
		fail(w, http.StatusBadRequest)
		return
	}
	s.Put(name, content)
	reply(w, describe(name, content))
}

// secondPart returns the content of an upload, which follows its description.
func secondPart(r *http.Request) ([]byte, error) {
	_, parameters, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if err != nil {
		return nil, err
	}
	parts := multipart.NewReader(r.Body, parameters["boundary"])
	if _, err := parts.NextPart(); err != nil {
		return nil, err
	}
	content, err := parts.NextPart()
	if err != nil {
		return nil, err
	}
	return io.ReadAll(content)
}

func (s *Server) serveChunk(w http.ResponseWriter, r *http.Request, name string) {
	chunk, err := io.ReadAll(r.Body)
	if err != nil {
		fail(w, http.StatusBadRequest)
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.uploads[name] = append(s.uploads[name], chunk...)
	// Only the last chunk gives the object's size.
	if strings.HasSuffix(r.Header.Get("Content-Range"), "/*") {
		w.Header().Set("X-Http-Status-Code-Override", "308")
		return
	}
	s.objects[name] = object{content: s.uploads[name]}
	reply(w, describe(name, s.uploads[name]))
	delete(s.uploads, name)
}

func (s *Server) serveCopy(w http.ResponseWriter, r *http.Request, name string) {
	o, found := s.get(r.PathValue("source"))
	if !found {
		fail(w, http.StatusNotFound)
		return
	}
	s.put(name, o)
	reply(w, struct {
		Done     bool     `json:"done"`
		Resource resource `json:"resource"`
	}{Done: true, Resource: describe(name, o.content)})
}

func (s *Server) serveRemove(w http.ResponseWriter, _ *http.Request, name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, found := s.objects[name]; !found {
		fail(w, http.StatusNotFound)
		return
	}
	delete(s.objects, name)
	w.WriteHeader(http.StatusNoContent)
}
