package record

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/proto"

	"github.com/healnode/healnode/overlay/internal/traffic/traffictest"
	"github.com/healnode/healnode/protocol"
	"github.com/healnode/healnode/protocol/pb"
)

func TestAMessageSurvivesTheWire(t *testing.T) {
	stamp, signer := Stamp{3, 4, 5}, &traffictest.Signer{ID: "a"}
	sign := func(r Record) Copy {
		r.ID, r.Incarnation, r.Stamp = "a", 2, stamp
		return Copy{Sign(r, signer), Absence{Silence, time.Minute}}
	}
	sent := &Message{
		Copies: []Copy{
			sign(Record{Kind: Profile, Name: "web", Addrs: []string{"/ip/a"}, Tags: map[string]string{"k": "v"}}),
			sign(Record{
				Kind: Ties, Links: []Link{{4, 1, true}, {8, 2, false}}, Left: true,
				Mute: []Mute{{protocol.NewHost("m", 1, []string{"/ip/m"}), "old"}}, Verdicts: []Verdict{{12, 3, Crash, stamp}},
			}),
			sign(Record{Kind: Retirement, Author: "a"}),
		},
		Digests:     []Digest{{Range{}.Split()[3], 7}},
		Inventories: []Inventory{{Range{}, []Item{{9, stamp}}}},
		Wanted:      []Slot{13}, Paused: true, Resume: true,
	}
	got, err := FromProto(sent.Proto())
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(sent, got, cmp.AllowUnexported(Record{}), cmp.Comparer(func(a, b protocol.Host) bool { return a == b })); diff != "" {
		t.Error(diff)
	}
	for _, c := range got.Copies {
		if !c.Verify(signer) {
			t.Errorf("the signature of kind %d does not fit", c.Kind)
		}
	}
}

func TestARecordThatBreaksALimitIsRefusedAndAnUnknownKindIsNot(t *testing.T) {
	ties := func(t *pb.MemberRecord_Ties) *pb.MemberRecord {
		return &pb.MemberRecord{Id: "a", Incarnation: 1, Kind: &pb.MemberRecord_Ties_{Ties: t}}
	}
	profile := func(p *pb.MemberRecord_Profile) *pb.MemberRecord {
		return &pb.MemberRecord{Id: "a", Incarnation: 1, Kind: &pb.MemberRecord_Profile_{Profile: p}}
	}
	for want, in := range map[string]*pb.MemberRecord{
		"":             {Id: "a"},
		"out of order": ties(&pb.MemberRecord_Ties{Keys: []uint64{8, 4}, Incarnations: []uint64{1, 1}}),
		"half of one":  ties(&pb.MemberRecord_Ties{Keys: []uint64{8}}),
		"peer ID":      ties(&pb.MemberRecord_Ties{Mute: []*pb.MemberRecord_Mute{{Id: "\n"}}}),
		"name is over": profile(&pb.MemberRecord_Profile{Name: strings.Repeat("n", 256)}),
		"bad tags":     profile(&pb.MemberRecord_Profile{Tags: map[string]string{"k": "\x1b[2J"}}),
		"out of range": {Id: "a", Incarnation: 1 << 60},
	} {
		body, _ := proto.Marshal(in)
		m, err := FromProto(&pb.Members{Copies: []*pb.Members_Copy{{Record: body}}})
		if want == "" && (err != nil || len(m.Copies) > 0) || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
			t.Errorf("want an error with %q, got %v", want, err)
		}
	}
}

func TestCheckTags(t *testing.T) {
	for _, c := range []struct{ key, value, want string }{
		{"zone", "", ""},
		{"größe", `a "b" <c> = d`, ""},
		{"k", strings.Repeat("v", MaxTagBytes-1), ""},
		{"k", strings.Repeat("v", MaxTagBytes), "the limit is 8192"},
		{"", "v", "empty"},
		{strings.Repeat("k", MaxTagKey+1), "", "keep it to 128"},
		{"a b", "", "no space"},
		{"a=b", "", "no space"},
		{"k", "a\nb", "control character"},
		{"k", "\xff", "UTF-8"},
	} {
		err := CheckTags(map[string]string{c.key: c.value})
		if c.want == "" && err != nil || c.want != "" && (!errors.Is(err, ErrBadTags) || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%.20q=%.20q: got %v, want %q", c.key, c.value, err, c.want)
		}
	}
}
