package graphfile

import (
	"strings"
	"testing"
)

const routers = "r1 r2 r3 / r1~r2 r2~r3"

func TestHeadersNameTheEnds(t *testing.T) {
	for header, note := range map[string]string{
		"source_device,source_port,target_device,target_port": "",
		"SrcHost,SrcIf,DstHost,DstIf":                         "",
		"device_from,port_from,device_to,port_to":             "",
		"From switch,From port,To switch,To port":             "",
		"src,src_port,dst,dst_port":                           "",
		"from,source,to,length":                               "",
		"source_site,x,target_site,y":                         "",
		"source_chassis,source_port,target_chassis,port":      `"source_chassis" and "target_chassis"`,
		"Device A,Termination A,Device B,Termination B":       `"Device A" and "Device B"`,
		"Side A,Termination A,Side B,Termination B":           `"Side A" and "Side B"`,
		"A-end,A-port,Z-end,Z-port":                           `"A-end" and "Z-end"`,
		"node_1_id,port_1,node_2_id,port_2":                   `"node_1_id" and "node_2_id"`,
		"local_host,local_port,remote_host,remote_port":       `"local_host" and "remote_host"`,
		"hostname,interface,neighbor,neighbor_interface":      `"hostname" and "neighbor"`,
		"Device,Port,Device,Port":                             `"Device" and "Device"`,
	} {
		for _, sep := range []string{",", ";", "\t", " "} {
			if sep != " " || !strings.Contains(header, " ") {
				wantGraph(t, strings.ReplaceAll(header+"\nr1,eth0,r2,eth0\nr2,eth1,r3,eth0", ",", sep), routers, note)
			}
		}
	}
	wantGraph(t, "side_a_name,side_a_device,side_b_name,side_b_device\neth0,r1,eth0,r2\neth1,r2,eth0,r3", routers, "side_a_device")
	wantGraph(t, "Source,,Target,\nDevice,Port,Device,Port\nr1,eth0,r2,eth0\nr2,eth1,r3,eth0", routers, "line 1")
	wantGraph(t, "src_site,src_device,dst_site,dst_device\nx,r1,x,r2\nx,r2,y,r3", routers, `"src_device" and "dst_device"`)
}

func TestClearEdgeListsNeedNoHeader(t *testing.T) {
	for _, text := range []string{
		"0 1 5\n1 2 3\n2 3 4", "1 2 1\n2 3 1\n3 1 1", "0 1 2\n0 2 1\n0 3 1", "1 0\n2 0\n3 1\n4 1", "1 2\n3 4\n5 6", "a b\nc d\ne f",
		"hub 1\nhub 2\nhub 3", "a hub 1\nb hub 2\nc hub 2", "r1,r2,fibre\nr2,r3,copper", "1|2|-1\n1|3|0\n2|3|0", "1.1 1.2\n1.2 1.3",
		"leaf1 spine1\nleaf1 spine2\nleaf2 spine1", "1 2\n2 3\n3 1\n#\n1 3", "1 5\n2 6\n3 7\n1 2\n2 3", "10.0.0.1:1 10.0.0.2:1\n10.0.0.2:1 10.0.0.3:1",
		"1 0 5\n2 0 3\n3 0 4", "n1 n2\nn3 n4\nn5 n6", "hub 1 0.5\nhub 2 1.5", "router switch\nswitch host\nswitch server", "host1,host2\nhost2,host3", "a,b\nu,v\nv,a", "1 2 1 1700000000\n1 3 1 1700000001",
	} {
		g, err := Read(strings.NewReader(text), "file")
		if rows := strings.Count(text, "\n") + 1 - 2*strings.Count(text, "#"); err != nil || len(g.Edges) != rows {
			t.Errorf("%q: %v, %v", text, g, err)
		}
	}
}

func TestWhatOnlyResemblesAnEdgeListIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"3 2\n0 5 7\n1 6 8\n2 9 1\n0 1 16\n1 2 75":   "Inet",
		"3 9\n0 5 7\n1 6 8\n2 9 1\n0 1 16":           "the counts of nodes and edges",
		"4 3\n1 2\n2 3\n3 1":                         "the counts of nodes and edges",
		"3 3 2\n1 2 0.5\n2 3 0.5":                    "the counts of nodes and edges",
		"0 50 70\n1 61 82\n2 93 14\n0 1 16\n1 2 75":  "line 4: the edges seem to begin here",
		"# nodes\n1 Oslo\n2 Rome\n3 Bern\n1 2\n2 3":  "line 5: the edges seem to begin here",
		"1 First one\n2 Second\n#\n1 2 cable":        "line 3: this looks like a Trivial Graph Format",
		"a A\nb B\n#\na b":                           "Trivial Graph Format",
		"r1,eth0,r2,eth0\nr2,eth1,r3,eth0":           "column 3 holds nodes too",
		"r1,1,r2,1\nr3,2,r4,1":                       "column 3 could hold an end",
		"r1,Gi0/1\nr1,Gi0/2":                         "holds ports",
		"r1:eth0 r2:eth0\nr2:eth1 r3:eth0":           "a device and its port",
		"a_name,b_name\neth0,eth1\neth1,eth2":        "hold ports",
		"1 1 2\n2 2 3":                               "the same node",
		"e 1 2\ne 2 3":                               "column 3 holds nodes too",
		"link 1 2\nlink 1 3":                         "the same word",
		"# km src dst\n5 1 2\n2 2 3":                 "give --columns 2,3",
		"node,neighbor\na,b;c\nb,a\nc,a":             `"b;c" looks like a list`,
		"nodes 3\n0 1\n1 2":                          "a count",
		"0,1\na,b\nb,c":                              "could be a header",
		"500 700\n610 820\n930 140":                  "do not join up",
		"INFO started\nWARN slow\nINFO done":         "do not join up",
		"a pp b\nb pp c":                             "column 3 holds nodes too",
		"e1,a,b\ne2,b,c":                             "column 3 holds nodes too",
		"a -> b -> c\nb -> d -> e":                   "column 3 holds nodes too",
		"1700 1 2\n1700 2 3\n1720 3 1":               "column 3 holds nodes too",
		"0 0 1\n1 0 2\n2 1 3\n3 0 3":                 "numbers the rows",
		"0 1 2\n1 2 3\n2 3 0\n3 0 1":                 "numbers the rows",
		"0 1 2\n1 2 3\n2 3":                          "a node and all its neighbours",
		"1,2,3,4\n2,3\n3,4":                          "a node and all its neighbours",
		"0 7 9\n7 0 4\n9 4 0":                        "adjacency matrix",
		"Oslo,59.9,10.7\nRome,41.9,12.5":             "holds fractions",
		"2026-01-01,5\n2026-01-02,7":                 "holds dates or times",
		"192.0.2.1 web\n192.0.2.2 db":                "addresses and its second words",
		"alice,london\nbob,paris\ncarol,rome":        "a table of nodes",
		"host,rack\nweb1,r1\nweb2,r1":                "does not say which two columns",
		"name,colour\nann,red\nbo,red":               "does not say which two columns",
		"source_port,target_port\n80,81\n81,82":      "does not say which two columns",
		"van,naar\nr1,r2\nr2,r3":                     "could be a header or an edge",
		"these are words\nand so forth":              "could hold an end",
		"a --- b\nb --- c":                           `"---" is no name`,
		"a -> b: up\nb -> c: down":                   `"b:" is no name`,
		"nodes:\n  - a\n  - b":                       "YAML",
		"name: lab\ntopology:\n  nodes:\n    a: x":   "YAML",
		"- [a, b]\n- [b, c]":                         "YAML",
		"graph TD\n  A --> B\n  B --> C":             "Mermaid",
		"flowchart LR\n  A[x] --- B":                 "Mermaid",
		"@startuml\na -- b\n@enduml":                 "PlantUML",
		"[[links]]\nfrom = \"a\"\nto = \"b\"":        "TOML",
		"<network>\n<link a='1' b='2'/>\n</network>": "XML that is not GraphML",
		"Topology: ( 2 Nodes, 1 Edges )\nModel 1":    "BRITE",
		"DL n=2\nformat = edgelist1\ndata:\n1 2":     "UCINET",
	} {
		wantRefusal(t, text, want)
	}
	if _, err := Read(strings.NewReader("a 1\nb 1"), "graph.LGL.gz"); err == nil || !strings.Contains(err.Error(), "an LGL file") {
		t.Errorf("by its extension: %v", err)
	}
}

func TestTheUserNamesTheColumns(t *testing.T) {
	const body = "r1;eth0;r2;eth0\nr2;eth1;r3;eth0"
	for _, c := range []struct{ text, columns, want string }{
		{"Cables\nGerät;Port;Gegen stelle;Port\n" + body, "gerät,gegen_stelle", routers},
		{"one;two;three;four\n" + body, "1,three", routers},
		{body, "1,3", routers},
		{"src;x;dst;y\n" + body, "1,3", routers},
		{"name;port;device;port\n" + body, "1,3", routers},
		{"x;source;y;target\n" + body, "x,y", routers},
		{"3 2\n2 1\n1 0", "2,1", "2 3 1 0 / 2~3 1~2 0~1"},
		{"one;two;three;four\n" + body, "one,five", `no header has both "one" and "five"; give --columns two names from "one;two;three;four"`},
		{body, "1,9", "nothing in column 9"},
		{body, "0,1", `"0" is no column`},
		{body, "1,1", "one column twice"},
		{"graph { a -- b }", "1,2", "leave out --columns"},
	} {
		g, err := Options{Columns: [2]string(strings.Split(c.columns, ","))}.Read(strings.NewReader(c.text), "file")
		if err == nil && sketch(g) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q with %s: got %v, %v; want %s", c.text, c.columns, g, err, c.want)
		}
	}
}
