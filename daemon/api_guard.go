package daemon

import (
	"fmt"
	"os"
	"strings"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/api"
)

const (
	tokenFlag          = "--api-token-file"
	minToken, maxToken = 16, 1024
)

// SetAPIAccess replaces Config.APITokenFile and Config.APIHosts, and reads the token
// again. If that has changed, calls and event streams that began with the old one are
// cut off. After an error, which is an ErrInvalid, nothing has changed.
func (n *Node) SetAPIAccess(tokenFile string, hosts []string) error {
	if n.api == nil {
		return nil
	}
	access, err := n.apiAccess(tokenFile, hosts)
	if err != nil {
		return invalidError{err}
	}
	n.api.SetAccess(access)
	return nil
}

// access checks the settings of the API, and returns who may use it.
func (c Config) access() (api.Access, error) {
	var access api.Access
	if c.API == "" {
		return access, nil
	}
	host, err := api.HostOf(c.API)
	if err != nil {
		return access, err
	}
	const fix = `make a token with "healnode keygen --token api.token", and give --api-token-file api.token`
	switch {
	case c.APITokenFile != "":
	case !api.IsLoopback(host):
		return access, fmt.Errorf("--api %q: whoever reaches the API can stop the node, so without a token it stays on loopback; "+
			"use an address such as 127.0.0.1:7421, or %s", c.API, fix)
	case len(c.APIHosts) > 0:
		return access, fmt.Errorf("--api-host needs a token; %s", fix)
	default:
		return access, nil
	}

	if access.Token, err = ReadToken(tokenFlag, c.APITokenFile); err != nil {
		return access, err
	}
	own, _ := os.Hostname()
	access.Names = append(access.Names, host, own)
	for _, addr := range address.Usable(c.Advertise) {
		access.Names = append(access.Names, addr.Host)
	}
	for _, name := range c.APIHosts {
		if addr, err := address.Parse(name); err != nil || addr.Host != name {
			return access, fmt.Errorf("--api-host %q: give a host name alone, such as db-1.example.com", name)
		}
		access.Names = append(access.Names, name)
	}
	return access, nil
}

// ReadToken returns the token in a file such as "healnode keygen --token" writes.
// Errors call the file by flag, and never quote what it holds.
func ReadToken(flag, path string) (string, error) {
	const fix = `copy the token there, or make a new one with "healnode keygen --token"`
	data, err := readSecret(flag, path, fix)
	if err != nil {
		return "", err
	}
	words := secretWords(data)
	if len(words) != 1 || len(words[0]) < minToken || len(words[0]) > maxToken ||
		strings.ContainsFunc(words[0], func(r rune) bool { return r < '!' }) {
		return "", fmt.Errorf("%s %s must hold one word of %d to %d ASCII characters; %s", flag, path, minToken, maxToken, fix)
	}
	return words[0], nil
}
