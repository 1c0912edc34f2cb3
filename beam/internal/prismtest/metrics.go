package prismtest

import (
	"context"
	"fmt"
	"math"
	"os"
	"strings"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// dialWithOwnIDs connects a worker to Prism. Each worker numbers its metrics from the same start,
// and Prism keeps one table of those numbers for a job, so two workers would crash it. This
// connection puts the worker's process id before each.
func dialWithOwnIDs(_ context.Context, endpoint string, _ time.Duration) (*grpc.ClientConn, error) {
	intercept := func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string,
		open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
		stream, err := open(ctx, desc, conn, method, opts...)
		return ownIDs{stream}, err
	}
	return grpc.NewClient("passthrough:///"+endpoint, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)), grpc.WithStreamInterceptor(intercept))
}

type ownIDs struct{ grpc.ClientStream }

var idPrefix = fmt.Sprint(os.Getpid(), "-")

func (s ownIDs) SendMsg(message any) error {
	if response, ok := message.(*fnpb.InstructionResponse); ok {
		if r := response.GetProcessBundle(); r != nil {
			r.MonitoringData = prefixed(r.MonitoringData)
		} else if r := response.GetProcessBundleProgress(); r != nil {
			r.MonitoringData = prefixed(r.MonitoringData)
		} else if r := response.GetMonitoringInfos(); r != nil {
			r.MonitoringInfo = prefixed(r.MonitoringInfo)
		}
	}
	return s.ClientStream.SendMsg(message)
}

func (s ownIDs) RecvMsg(message any) error {
	err := s.ClientStream.RecvMsg(message)
	if request, ok := message.(*fnpb.InstructionRequest); ok {
		ids := request.GetMonitoringInfos().GetMonitoringInfoId()
		for i := range ids {
			ids[i] = strings.TrimPrefix(ids[i], idPrefix)
		}
	}
	return err
}

func prefixed[V any](byID map[string]V) map[string]V {
	renamed := make(map[string]V, len(byID))
	for id, value := range byID {
		renamed[idPrefix+id] = value
	}
	return renamed
}
