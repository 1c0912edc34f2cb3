package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"sync"

	"cloud.google.com/go/storage"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/gcsx"
	"google.golang.org/api/iterator"
)

const cloudScheme = "gs://"

// mostAttempts bounds the tries of one request. With the client's pauses, they last about a minute and a half.
const mostAttempts = 10

// cloud is the store of objects in Google Cloud Storage.
type cloud struct{ client *storage.Client }

// sharedCloud makes one client for the process, since each new one must fetch a token. Beam's
// constructors make it heed the flag -gcs_endpoint.
var sharedCloud = sync.OnceValues(func() (Store, error) {
	ctx := context.Background()
	client, err := gcsx.NewClient(ctx, storage.ScopeReadWrite)
	if err != nil {
		log.Warnf(ctx, "Without credentials, only public buckets can be used: %v", err)
		client, err = gcsx.NewUnauthenticatedClient(ctx)
	}
	if err != nil {
		return nil, err
	}
	// By default the client repeats no write, copy or removal, in case another writer came between.
	// Our names belong to one job, and one busy moment of the service must not fail it.
	client.SetRetry(storage.WithPolicy(storage.RetryAlways), storage.WithMaxAttempts(mostAttempts))
	return cloud{client}, nil
})

func splitName(name string) (bucket, object string) {
	bucket, object, _ = strings.Cut(strings.TrimPrefix(name, cloudScheme), "/")
	return bucket, object
}

func (c cloud) object(name string) *storage.ObjectHandle {
	bucket, object := splitName(name)
	return c.client.Bucket(bucket).Object(object)
}

// pathError names the object in an error, as package os names a file.
func pathError(operation, name string, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, storage.ErrObjectNotExist) {
		err = fs.ErrNotExist
	}
	return &fs.PathError{Op: operation, Path: name, Err: err}
}

func (c cloud) Stat(ctx context.Context, name string) (Entry, error) {
	if _, object := splitName(name); isFolder(object) {
		return Entry{}, fmt.Errorf("%s: not a file; for the files in a folder, give a glob such as 'gs://BUCKET/FOLDER/*'", name)
	}
	attrs, err := c.object(name).Attrs(ctx)
	if err != nil {
		return Entry{}, pathError("stat", name, err)
	}
	return Entry{Name: name, Size: attrs.Size}, nil
}

// isFolder reports whether an object stands for a folder. Google's console makes an empty one for each.
func isFolder(object string) bool { return object == "" || strings.HasSuffix(object, "/") }

func (c cloud) List(ctx context.Context, prefix string) ([]Entry, error) {
	bucket, start := splitName(prefix)
	inSameFolder := func(object string) bool { return !strings.Contains(object[len(start):], "/") }
	return c.list(ctx, bucket, start, inSameFolder)
}

func (c cloud) Glob(ctx context.Context, pattern string) ([]Entry, error) {
	bucket, glob := splitName(pattern)
	matcher, err := compileGlob(glob)
	if err != nil {
		return nil, err
	}
	return c.list(ctx, bucket, literalStart(glob), matcher.MatchString)
}

// list returns the wanted objects among those whose names begin with start. The service sends them in order.
func (c cloud) list(ctx context.Context, bucket, start string, wanted func(object string) bool) ([]Entry, error) {
	folder := cloudScheme + bucket + "/"
	objects := c.client.Bucket(bucket).Objects(ctx, &storage.Query{Prefix: start})
	var entries []Entry
	for {
		attrs, err := objects.Next()
		if errors.Is(err, iterator.Done) {
			return entries, nil
		}
		if err != nil {
			return nil, pathError("list", folder+start, err)
		}
		if !isFolder(attrs.Name) && wanted(attrs.Name) {
			entries = append(entries, Entry{Name: folder + attrs.Name, Size: attrs.Size})
		}
	}
}

func (c cloud) Open(ctx context.Context, name string, offset int64) (Reader, error) {
	const toTheEnd = -1
	object, err := c.object(name).NewRangeReader(ctx, offset, toTheEnd)
	if err != nil {
		return Reader{}, pathError("open", name, err)
	}
	// The service ignores the offset for an object that it unzips, and the client does not say so.
	if object.Attrs.Decompressed && offset > 0 {
		err := pathError("open", name, errors.New("an object with Content-Encoding: gzip can be read only from its start"))
		return Reader{}, errors.Join(err, object.Close())
	}
	return Reader{ReadCloser: object, Unzipped: object.Attrs.Decompressed}, nil
}

func (c cloud) Create(ctx context.Context, name string) (io.WriteCloser, error) {
	return c.object(name).NewWriter(ctx), nil
}

func (c cloud) Rename(ctx context.Context, from, to string) error {
	if _, err := c.object(to).CopierFrom(c.object(from)).Run(ctx); err != nil {
		return pathError("rename", from, err)
	}
	return c.Remove(ctx, from)
}

func (c cloud) Remove(ctx context.Context, name string) error {
	err := c.object(name).Delete(ctx)
	if errors.Is(err, storage.ErrObjectNotExist) {
		return nil
	}
	return pathError("remove", name, err)
}
