package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/healnode/healnode/daemon/internal/api"
	"github.com/healnode/healnode/daemon/internal/lists"
	"github.com/healnode/healnode/overlay"
)

// maxTagPatch has room to replace all of a node's tags, with every byte escaped.
const maxTagPatch = 32 * overlay.MaxTagBytes

func (n *Node) memberRoutes() []api.Route {
	return []api.Route{
		{Pattern: "GET /v1/members", Serve: n.serveMembers},
		{Pattern: "GET /v1/members/watch", Serve: n.serveMemberWatch, Waits: true},
		{Pattern: "PATCH /v1/tags", Serve: n.serveTags, MaxBody: maxTagPatch},
		{Pattern: "POST /v1/query", Serve: n.serveQuery, MaxBody: overlay.MaxMessage, Waits: true},
		{Pattern: "GET /v1/owner", Serve: n.serveOwner},
		{Pattern: "GET /v1/sd/prometheus", Serve: n.servePrometheusTargets},
	}
}

// ParseTags reads tags that are written as KEY=VALUE. Its errors match ErrInvalid.
func ParseTags(pairs []string) (map[string]string, error) {
	tags := map[string]string{}
	for _, pair := range pairs {
		key, value, found := strings.Cut(pair, "=")
		if !found {
			return nil, invalidError{fmt.Errorf("%w: %.200q has no \"=\"; write KEY=VALUE", overlay.ErrBadTags, pair)}
		}
		if earlier, repeated := tags[key]; repeated && earlier != value {
			return nil, invalidError{fmt.Errorf("%w: the key %.200q is given two values; keep one", overlay.ErrBadTags, key)}
		}
		tags[key] = value
	}
	if err := overlay.CheckTags(tags); err != nil {
		return nil, invalidError{err}
	}
	return tags, nil
}

// tagPairs is the reverse of ParseTags.
func tagPairs(tags map[string]string) []string {
	return lists.Map(slices.Sorted(maps.Keys(tags)), func(key string) string { return key + "=" + tags[key] })
}

// memberFilterOf takes an empty parameter for an absent one.
func memberFilterOf(query url.Values) (filter MemberFilter, err error) {
	given := func(name string) []string {
		return slices.DeleteFunc(slices.Clone(query[name]), func(value string) bool { return value == "" })
	}
	filter.Statuses = lists.Retype[overlay.MemberStatus](given("status"))
	filter.Tags, err = ParseTags(given("tag"))
	return filter, err
}

// values is the reverse of memberFilterOf. It checks the filter, since a key with "=" in
// it would arrive as another.
func (f MemberFilter) values() (url.Values, error) {
	return url.Values{"status": lists.Retype[string](f.Statuses), "tag": tagPairs(f.Tags)}, f.check()
}

func (n *Node) serveMembers(c *api.Call) error {
	filter, err := memberFilterOf(c.Query)
	if err != nil {
		return err
	}
	list, err := n.Members(c.Context(), filter)
	if err != nil {
		return err
	}
	return api.Answer(c, list)
}

// Members is Node.Members at the daemon.
func (c *Client) Members(ctx context.Context, filter MemberFilter) (MemberList, error) {
	query, err := filter.values()
	if err != nil {
		return MemberList{}, err
	}
	return api.Fetch[MemberList](ctx, c.api, api.Request{Route: "GET /v1/members", Query: query})
}

// tagged is the answer to a change of tags.
type tagged struct {
	Tags map[string]string `json:"tags"`
}

var errBadPatch = invalidError{fmt.Errorf(`%w: the body must be a JSON object in UTF-8 whose values are strings, or null to delete, `+
	`as in {"role": "web", "zone": null}`, overlay.ErrBadTags)}

func (n *Node) serveTags(c *api.Call) error {
	var patch map[string]*string
	// The decoder would replace bad UTF-8 in silence.
	if !utf8.Valid(c.Body) || json.Unmarshal(c.Body, &patch) != nil || patch == nil {
		return errBadPatch
	}
	tags, err := n.patchTags(c.Context(), patch)
	if err != nil {
		return err
	}
	return api.Answer(c, tagged{tags})
}

// UpdateTags is Node.UpdateTags at the daemon.
func (c *Client) UpdateTags(ctx context.Context, set map[string]string, remove ...string) (map[string]string, error) {
	body, err := json.Marshal(tagPatch(set, remove))
	if err := errors.Join(err, overlay.CheckTags(set)); err != nil {
		return nil, invalidError{err}
	}
	answer, err := api.Fetch[tagged](ctx, c.api, api.Request{Route: "PATCH /v1/tags", Body: body})
	return answer.Tags, err
}
