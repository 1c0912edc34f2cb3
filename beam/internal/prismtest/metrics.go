package prismtest

import (
	"context"
	"fmt"
	"math"
	"os"
	"path"
	"sync"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// dialWithOwnIDs connects a worker to Prism so that no metric is lost. A worker reports a metric by
// a short id, and Prism asks for the meaning of those that are new to it. In Beam v2.78.0, its
// metricsStore (runners/prism/internal/jobservices/metrics.go) has two faults:
//
//   - Until the answer comes, contributeMetrics keeps the value in unprocessedPayloads[d][short].
//     If another bundle reports the same id meanwhile, its value replaces the first.
//   - It has one table of ids for a job, and all workers count from 1. Two workers crash it.
//
// This connection gives each report ids of its own. Prism adds up the ids that mean the same.
func dialWithOwnIDs(_ context.Context, endpoint string, _ time.Duration) (*grpc.ClientConn, error) {
	intercept := func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string,
		open grpc.Streamer, opts ...grpc.CallOption) (grpc.ClientStream, error) {
		stream, err := open(ctx, desc, conn, method, opts...)
		if err != nil || path.Base(method) != "Control" {
			return stream, err
		}
		return &ownIDs{ClientStream: stream, asked: map[string]string{}}, nil
	}
	return grpc.NewClient("passthrough:///"+endpoint, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)), grpc.WithStreamInterceptor(intercept))
}

type ownIDs struct {
	grpc.ClientStream

	mu    sync.Mutex
	asked map[string]string // by instruction, the prefix of the ids that Prism has asked about
}

func (s *ownIDs) SendMsg(message any) error {
	if response, ok := message.(*fnpb.InstructionResponse); ok {
		prefix := fmt.Sprintf("%d-%s/", os.Getpid(), response.GetInstructionId())
		if r := response.GetProcessBundle(); r != nil {
			r.MonitoringData = prefixed(prefix, r.MonitoringData)
		} else if r := response.GetProcessBundleProgress(); r != nil {
			r.MonitoringData = prefixed(prefix, r.MonitoringData)
		} else if r := response.GetMonitoringInfos(); r != nil {
			s.mu.Lock()
			r.MonitoringInfo = prefixed(s.asked[response.GetInstructionId()], r.MonitoringInfo)
			s.mu.Unlock()
		}
	}
	return s.ClientStream.SendMsg(message)
}

func (s *ownIDs) RecvMsg(message any) error {
	err := s.ClientStream.RecvMsg(message)
	if request, ok := message.(*fnpb.InstructionRequest); ok {
		s.mu.Lock()
		defer s.mu.Unlock()
		// A question is about one report, so its ids have one prefix.
		ids := request.GetMonitoringInfos().GetMonitoringInfoId()
		for i := range ids {
			s.asked[request.GetInstructionId()], ids[i] = path.Split(ids[i])
		}
	}
	return err
}

func prefixed[V any](prefix string, byID map[string]V) map[string]V {
	renamed := make(map[string]V, len(byID))
	for id, value := range byID {
		renamed[prefix+id] = value
	}
	return renamed
}
