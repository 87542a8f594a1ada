package daemon

import (
	"fmt"
	"os"
	"strings"

	"github.com/healnode/healnode/daemon/internal/address"
	"github.com/healnode/healnode/daemon/internal/api"
)

const minToken, maxToken = 16, 1024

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

	if access.Token, err = readToken(c.APITokenFile); err != nil {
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

func readToken(path string) (string, error) {
	const fix = `copy the node's token there, or make a new one with "healnode keygen --token"`
	data, err := readSecret("--api-token-file", path, fix)
	if err != nil {
		return "", err
	}
	words := secretWords(data)
	if len(words) != 1 || len(words[0]) < minToken || len(words[0]) > maxToken ||
		strings.ContainsFunc(words[0], func(r rune) bool { return r < '!' }) {
		return "", fmt.Errorf("--api-token-file %s must hold one word of %d to %d ASCII characters; %s", path, minToken, maxToken, fix)
	}
	return words[0], nil
}
