# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_cachescope_global_optspecs
    string join \n h/help V/version
end

function __fish_cachescope_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_cachescope_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_cachescope_using_subcommand
    set -l cmd (__fish_cachescope_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c cachescope -n "__fish_cachescope_needs_command" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_needs_command" -s V -l version -d 'Print version'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "decode" -d 'Show what the bytes say'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "encode" -d 'Turn JSON records into wire bytes'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "doctor" -d 'Say what is wrong with a cache as a whole'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "validate" -d 'List what is wrong, and where'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "explain" -d 'Say what a read of one key would get, and why'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "diff" -d 'Show which entries and fields differ between two caches'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "repair" -d 'Write everything that can be saved'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "carve" -d 'Find records inside any bytes'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "stats" -d 'Show what is in there, in tables'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "top" -d 'Watch Redis traffic as it comes'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "split" -d 'Write a file for each key, namespace, flow or operation'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "replay" -d 'Rebuild a cache\'s state, or test a Go cache program'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "store" -d 'Read and change what `replay` rebuilt, or a live Redis'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "serve" -d 'Be Go\'s build cache (GOCACHEPROG), and verify every file'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "record" -d 'Save a transcript of go\'s talk with any GOCACHEPROG'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "why" -d 'Say why the go command missed its cache'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "mtimes" -d 'Give a checkout times that follow from its content'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "profile" -d 'Write a LoomCache profile from its jar, class or source'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "completions" -d 'Print shell completions, or write the man pages'
complete -c cachescope -n "__fish_cachescope_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -s o -l output -d 'Write to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -s v -l verbose -d 'Show every field, and the payload in hex. A field has its offset, bytes and meaning'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l raw -d 'Write only the payload, value or body, for pipes'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l no-bodies -d 'Give the length of each payload, value and body in its place'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l damaged -d 'Also show corrupt entries and ranges. They come with the fields that can be read and all their bytes'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l verdicts -d 'Give each Redis entry its verdict and basis. A log or a capture then shows its last state, not every write'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l csv -d 'Write a table for a spreadsheet, with verdicts'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand decode" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -s o -l output -d 'Write to PATH. It appears only if every record is accepted' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l format -d 'The format of every record [default: each names its own]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l set -d 'Change one field of each payload, as in .price=5. It works on JSON, CBOR, MessagePack and protobuf, changes no other byte, and takes paths such as \'.tags[0]="new"\'. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l wrap -d 'How records are written. hex and base64 take a line a record. resp is SET commands for `redis-cli --pipe`' -r -f -a "raw\t''
hex\t''
base64\t''
resp\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l compression -d 'Compress LoomCache messages, under the flag that the profile names' -r -f -a "lz4\t''
zstd\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l gen -d 'casc: the generation, for wire version 1' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l fence -d 'casc: 32 hex digits, for wire versions 3 and 4' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l payload -d 'casc: the payload' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l op -d 'loom: the operation\'s name' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l opcode -d 'loom: the operation\'s number' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l correlation-id -d 'loom: pairs a response with its request [default: 0]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l flags -d 'loom: the flag bits [default: 0]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l status -d 'loom: the status [default: 0]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l map -d 'loom: the map\'s name' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l key -d 'loom: the key, with its type tag. casc: the application\'s key, for --wrap resp' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l value -d 'loom: the value, with its type tag' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l old -d 'cas, and a loom swap: the expected value' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l new -d 'cas, and a loom swap: its replacement' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l id -d 'cacheprog: the request\'s ID' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l command -d 'cacheprog: get, put or close' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l action-id -d 'cacheprog: 64 hex digits' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l body -d 'cacheprog: a put\'s body' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l storage-key -d 'The Redis key, for --wrap resp' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l namespace -d 'casc: with --key, gives --wrap resp the Redis key of cascache v3 or v4' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l wire-version -d 'casc: 1, 3 or 4 [default: 1 with --gen, 3 with --fence]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l decoded -d 'The payload, value or body as JSON, to be encoded with --codec' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l content -d 'The payload, value or body from a file, or `-`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -s q -l quiet -d 'No notes'
complete -c cachescope -n "__fish_cachescope_using_subcommand encode" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l report -d 'Also write a report, such as html=FILE' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l ignore -d 'Only count the problems of this code' -r -f -a "versions.revived\t''
releases.disagree\t''
entries.corrupt\t''
versions.will_revive\t''
server.evicts_versions\t''
versions.lost\t''
payloads.rejected\t''
versions.expire_first\t''
payloads.shape\t''
versions.none\t''
keys.stampede\t''
bulks.dead\t''
versions.leak\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -s o -l output -d 'Write the report to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l strict -d 'Exit with 1 for any problem'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand doctor" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l report -d 'Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l baseline -d 'The --json output of an earlier run. Its findings are counted apart, and fail nothing' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l ignore -d 'Count the findings of this code, but neither print them nor fail for them. Repeatable' -r -f -a "casc.magic\t''
casc.version\t''
casc.kind\t''
casc.truncated\t''
casc.trailing\t''
casc.key_length\t''
casc.fence\t''
casc.bulk_kind\t''
casc.payload\t''
casc.payload_trailing\t''
casc.checksum\t''
casc.key_mismatch\t''
casc.bad_fence\t''
casc.bad_version\t''
casc.revived\t''
casc.stale\t''
casc.version_missing\t''
casc.unknown_release\t''
casc.no_versions\t''
casc.older_versions\t''
casc.other_shard\t''
input.other_log\t''
loom.magic\t''
loom.length\t''
loom.truncated\t''
loom.trailing\t''
loom.version\t''
loom.flags\t''
loom.compression\t''
loom.unanswered\t''
cas.length\t''
cas.truncated\t''
cas.trailing\t''
cas.utf8\t''
cas.pairing\t''
cas.pairing_assumed\t''
cas.legacy\t''
cas.ambiguous\t''
cacheprog.syntax\t''
cacheprog.truncated\t''
cacheprog.trailing\t''
cacheprog.body\t''
cacheprog.body_size\t''
cacheprog.output_id\t''
cacheprog.action_id\t''
cacheprog.id_length\t''
cacheprog.handshake\t''
cacheprog.command\t''
cacheprog.duplicate_id\t''
cacheprog.unknown_id\t''
cacheprog.unanswered\t''
cacheprog.disk_path\t''
cacheprog.bare_hit\t''
cacheprog.wrong_hit\t''
cacheprog.stale_hit\t''
cacheprog.two_outputs\t''
cacheprog.line_ends\t''
gocache.hash\t''
gocache.program\t''
gocache.later\t''
gocache.unfinished\t''
gocache.two_outputs\t''
gocache.size\t''
gocache.entry\t''
gocache.missing\t''
gocache.unreadable\t''
rdb.truncated\t''
rdb.corrupt\t''
rdb.duplicate_key\t''
rdb.unsupported\t''
rdb.checksum\t''
rdb.trailing\t''
aof.truncated\t''
aof.corrupt\t''
aof.missing\t''
aof.manifest\t''
aof.unlisted\t''
salvage.left_out\t''
salvage.database_assumed\t''
carve.dump\t''
carve.log\t''
capture.gap\t''
capture.truncated\t''
capture.corrupt\t''
capture.evicted\t''
capture.tls\t''
capture.unlabelled\t''
capture.link_type\t''
capture.unread\t''
capture.nat\t''
input.truncated\t''
input.corrupt\t''
input.limit\t''
record.zeroed\t''
record.zero_page\t''
input.altered\t''
input.wrapped\t''
repair.errors_left\t''
repair.suspect\t''
input.nothing\t''
input.superseded\t''
filter.unmatched\t''
input.incomplete\t''
text.left_out\t''
text.cut\t''
replay.diverged\t''
replay.skipped\t''
store.database\t''
store.entry\t''
store.version\t''
store.history\t''
remote.entry\t''
remote.hash\t''
remote.missing\t''
remote.empty\t''
remote.unlisted\t''
exec.handshake\t''
exec.protocol\t''
exec.id\t''
exec.timeout\t''
exec.exit\t''
exec.close\t''
exec.lost\t''
exec.status\t''
exec.put_refused\t''
exec.get_refused\t''
exec.not_refused\t''
exec.miss\t''
exec.false_hit\t''
exec.output_id\t''
exec.size\t''
exec.time\t''
exec.disk_path\t''
exec.content\t''
exec.extension\t''
exec.mode\t''
exec.held\t''
why.cause\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -s o -l output -d 'Write the report to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l strict -d 'Exit with 1 for warnings too'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand validate" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -s o -l output -d 'Write the report to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l key -d 'The key, exactly as the application or Redis has it' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand explain" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -s o -l output -d 'Write the report to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l limit -d 'Print at most N changes, and count the rest' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand diff" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -s o -l output -d 'Where to write [default: standard output, with the report on standard error]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l rejects -d 'Keep every dropped range in FILE, as JSON Lines with its offset and base64' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l restore -d 'Write the original bytes where a checksum proves them' -r -f -a "proved\t''
assumed\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l dry-run -d 'Write nothing, and report what would be done'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l apply -d 'Repair a live Redis or a Go cache in place. OUT must not exist yet'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l stale -d 'In Redis, delete the entries that are proved stale too'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l salvage -d 'Save a damaged Redis dump as one that loads'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand repair" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -s o -l output -d 'Save each record as a file in DIR' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l min-confidence -d 'The least confidence that is shown' -r -f -a "low\t'It parses, as random bytes sometimes do'
medium\t'Its header is unlikely to be chance'
high\t'Its content or a neighbour confirms it'"
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l nested -d 'Look inside the records too'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l no-bodies -d 'Give the length of each payload, value and body in its place'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand carve" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l top -d 'How many keys are listed, and how many rows a table has' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l against -d 'Show how memory has grown since this dump or log' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -s o -l output -d 'Write to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand stats" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l interval -d 'The length of a step, by the input\'s own clock' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l report -d 'Rewrite a file of metrics at each interval' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -s o -l output -d 'Write the lines to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand top" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l by -d 'What the records of one file have in common' -r -f -a "key\t''
namespace\t''
flow\t''
op\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -s o -l output -d 'The directory for the files. None that it holds is replaced' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l no-bodies -d 'Write the length of each payload, value and body in its place'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand split" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l store -d 'A directory, or a redis:// URL' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l as-key -d 'The key for bare CASC singles, whose frames hold none. Bare frames go into --namespace' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l layout -d 'The cascache release for bare frames [default: the namespace\'s, or else v2 for generations]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l until-offset -d 'Stop before offset N of a Redis log' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l exec -d 'Play the transcripts to this GOCACHEPROG as go would, and check every answer. Without an INPUT, run the conformance suite; give `-` for standard input' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l timeout -d 'Give up on a program that is silent for this long' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l in-flight -d 'The most requests of a transcript that are unanswered at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l case -d 'Run only this case of the suite. Repeatable' -r -f -a "handshake\t''
round-trip\t''
overwrite\t''
concurrent\t''
large-body\t''
restart\t''
unknown-command\t''
close\t''
object-id\t''
id-length\t''
extension\t''
executable\t''
end-of-input\t''
time\t''
cut-file\t''
held-output\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l format -d 'The wire format [default: detected]' -r -f -a "casc\t''
loom\t''
cas\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l input -d 'The wrapping [default: detected]' -r -f -a "raw\t'The bytes as they are'
hex\t'Hex digits, with or without spaces, colons, 0x or \\x'
hexdump\t'Lines with offsets: xxd, hexdump, od, gdb, Netty'
base64\t'Base64, in either alphabet'
quoted\t'Strings with escapes, as redis-cli prints them'
go-bytes\t'Lists of numbers, as Go and Java print them'
log\t'Strings, lists, hex or base64 among other text'
strace\t'The reads and writes in strace\'s output'
monitor\t'The output of redis-cli monitor'
tcpdump\t'The output of tcpdump -X or tshark -x'
dump\t'The payload of Redis\'s DUMP'
tar\t'A tar archive, read as the directory that it holds'
pcap\t'A pcap or pcapng capture'
rdb\t'A Redis dump'
redis-traffic\t'The replies on a Redis connection, alone or between their commands'
aof\t'A Redis append-only log'
follow\t'tshark -z follow, or Wireshark\'s Follow window'
tshark-json\t'The output of tshark -T json or -T ek'
pdml\t'The output of tshark -T pdml'
tcpflow\t'The output of tcpflow -cD or -cB'
fields\t'The output of tshark -T fields, with tcp.payload'
gocache\t'Go\'s build cache directory'"
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l exclude -d 'Leave out the files of a directory or archive whose name or path matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l keylog -d 'Decrypt the TLS in a capture with these secrets [default: $SSLKEYLOGFILE]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l key -d 'Only records whose key, or Redis key, matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l namespace -d 'Only this cascache namespace or LoomCache map. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l grep -d 'Only records whose key, bytes or decoded view match REGEX' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l where -d 'Only records for which this jq expression on their JSON is true. Integers are exact' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l since -d 'Only what was recorded at TIME or later' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l until -d 'Only what was recorded at TIME or earlier' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l flow -d 'Only records to or from this IP address, port, or both. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l op -d 'Only this operation or kind, such as MAP_PUT, 0x02, put or bulk. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l limit -d 'Stop after N records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l rate -d 'Read at most N keys a second from a live server' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l now -d 'Judge the expiry of a Redis file\'s keys at TIME [default: when the file was written]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l versions -d 'The version keys are in INPUT: another file, server or database. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-flows -d 'The most TCP connections that are followed at once' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l max-flow-memory -d 'The most memory that all TCP connections may hold' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l no-history -d 'Keep no history of the operations'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l apply -d 'Write even into a Redis that holds keys, or a store that `serve` has used'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l one -d 'Each input is exactly one record, judged as its own library would judge it'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l no-mmap -d 'Read files, instead of mapping them into memory'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l show-secrets -d 'Show the value of a LoomCache AUTH'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -l shards -d 'The inputs, files or servers, are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand replay" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -s h -l help -d 'Print help'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "list" -d 'List the entries that a read would serve, one row a key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "get" -d 'Write a key\'s value. Exits with 1 on a miss, and says why'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "put" -d 'Store a value. Exits with 1 if a condition kept it from being stored'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "version" -d 'Print a CASC key\'s version: a generation, a fence, or `none`'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "invalidate" -d 'Advance a CASC key\'s version, so that nothing older is served; delete any other kind of key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "history" -d 'Show each operation on a key, with its time, source, offset and outcome'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "export" -d 'Write the entries that a read would serve, as records that `encode` accepts'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "check" -d 'Verify the store: its database, every frame, version and output, and the history'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "gc" -d 'Remove what cannot be served, and then the oldest entries and history. Versions are kept'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and not __fish_seen_subcommand_from list get put version invalidate history export check gc help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l format -d 'Only entries of this kind' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l namespace -d 'Only this CASC namespace or LoomCache map' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l key -d 'Only keys that match' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l limit -d 'At most this many' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from list" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l format -d 'The kind of entry [default: the one that the store has; casc for `put`]' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l namespace -d 'The CASC namespace, or the LoomCache map [default: the empty name]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l layout -d 'Use only this cascache release\'s keys [default: those in use; v3 for a new namespace]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -s o -l output -d 'Write to this file' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l base64 -d 'KEY is given in base64, as `key_base64` shows it'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l peek -d 'Leave a stale or corrupt CASC entry in place'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from get" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l format -d 'The kind of entry [default: the one that the store has; casc for `put`]' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l namespace -d 'The CASC namespace, or the LoomCache map [default: the empty name]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l layout -d 'Use only this cascache release\'s keys [default: those in use; v3 for a new namespace]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l if-version -d 'CASC: store only if the key\'s version is still what `store version` printed' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l ttl -d 'CASC: how long the value lives; 0 is for ever, or in v4 as long as its fence [default: 10m]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l version-ttl -d 'CASC: how long the service keeps a version key; 0 is for ever [default: as the key has it]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l if-value -d 'LoomCache: store only if this is the key\'s value' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l base64 -d 'KEY is given in base64, as `key_base64` shows it'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l if-absent -d 'LoomCache: store only if the key has no value'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from put" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l format -d 'The kind of entry [default: the one that the store has; casc for `put`]' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l namespace -d 'The CASC namespace, or the LoomCache map [default: the empty name]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l layout -d 'Use only this cascache release\'s keys [default: those in use; v3 for a new namespace]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l base64 -d 'KEY is given in base64, as `key_base64` shows it'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from version" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l format -d 'The kind of entry [default: the one that the store has; casc for `put`]' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l namespace -d 'The CASC namespace, or the LoomCache map [default: the empty name]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l layout -d 'Use only this cascache release\'s keys [default: those in use; v3 for a new namespace]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l matching -d 'Every key of the namespace that matches GLOB. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l where -d 'Every key with an entry for whose JSON this jq expression is true' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l rate -d 'Read, and then invalidate, at most N keys a second' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l version-ttl -d 'CASC: how long the service keeps a version key; 0 is for ever [default: as the key has it]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l profile -d 'A TOML file with LoomCache\'s opcode numbers, statuses and flags' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l codec -d 'How payloads are encoded, such as json' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l descriptor -d 'A protobuf descriptor set, from `protoc --include_imports -o FILE`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l message -d 'The payloads\' message, such as shop.v1.Order' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l max-depth -d 'The deepest nesting in a payload that is checked or shown [default: checked as far as the Go codec goes, shown to 128]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l max-record -d 'The longest record that is held while it arrives from a pipe' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l max-unpacked -d 'The most that one value, or the `*` lines of a hex dump, may unpack to' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l max-expansion -d 'How much a compressed input may grow beyond 1000 times its size' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l base64 -d 'KEY is given in base64, as `key_base64` shows it'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l apply -d 'Invalidate the keys that match, and not only count them'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from invalidate" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l format -d 'The kind of entry [default: the one that the store has; casc for `put`]' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l namespace -d 'The CASC namespace, or the LoomCache map [default: the empty name]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l layout -d 'Use only this cascache release\'s keys [default: those in use; v3 for a new namespace]' -r -f -a "v1\t''
v2\t''
v3\t''
v4\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l base64 -d 'KEY is given in base64, as `key_base64` shows it'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from history" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l format -d 'Only entries of this kind' -r -f -a "casc\t''
loom\t''
cacheprog\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l namespace -d 'Only this CASC namespace or LoomCache map' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l key -d 'Only keys that match' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l limit -d 'At most this many' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -s o -l output -d 'Write to this file' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from export" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from check" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l max-size -d 'The most that keys, values, history and Go\'s outputs may take together' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l max-age -d 'Remove what was stored longer ago, and Go\'s outputs that were last used longer ago' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -s o -l output -d 'Save each entry here before it is removed, as commands for `redis-cli --pipe`' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l store -d 'A directory, or a redis:// URL. Repeat it with --shards' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l versions -d 'The version keys are there: another server, database or store. Repeatable' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l apply -d 'Needed to remove anything from Redis. Without it, gc counts what it would remove there'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l shards -d 'The stores are all the parts of one keyspace'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from gc" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "list" -d 'List the entries that a read would serve, one row a key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "get" -d 'Write a key\'s value. Exits with 1 on a miss, and says why'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "put" -d 'Store a value. Exits with 1 if a condition kept it from being stored'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "version" -d 'Print a CASC key\'s version: a generation, a fence, or `none`'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "invalidate" -d 'Advance a CASC key\'s version, so that nothing older is served; delete any other kind of key'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "history" -d 'Show each operation on a key, with its time, source, offset and outcome'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "export" -d 'Write the entries that a read would serve, as records that `encode` accepts'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "check" -d 'Verify the store: its database, every frame, version and output, and the history'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "gc" -d 'Remove what cannot be served, and then the oldest entries and history. Versions are kept'
complete -c cachescope -n "__fish_cachescope_using_subcommand store; and __fish_seen_subcommand_from help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l store -d 'The store\'s directory, as an absolute path [default: cachescope, in the user\'s cache directory]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l max-size -d 'Trim the store to SIZE, least recently used first. What running go commands hold stays' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l max-age -d 'Trim what has not been used for this long, or `never` [default: 5d, if --max-size is not given]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l seed -d 'On a miss, copy from this Go cache directory, which is never changed' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l stats-file -d 'Append a JSON line of counts for each go command. `cachescope stats FILE` adds them up' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l label -d 'Who writes the entries, shown as written_by [default: the commit and the job, in CI]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l recheck -d 'Have go build this share of the cached packages again, and warn of each that differs' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l record -d 'Save a transcript of each go command in DIR' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l remote -d 'Share outputs through redis://HOST, s3://BUCKET/PREFIX, gs://..., az://... or https://...' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l read-remote -d 'Also download from this remote, and never write it. It is asked after --remote. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l remote-prefix -d 'Keep this project apart from others in the same remote' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l remote-timeout -d 'How long one request may take. Transfers of over 1 MiB get more time, up to 8 times this' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l remote-ttl -d 'How long the remote keeps an output after its last use' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l upload-wait -d 'The longest wait for uploads at the end of a go command' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l no-verify -d 'Check only the size of a hit, as go does. Puts and copies are still hashed'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l read-only -d 'Add nothing to the store or the remote, and remove nothing'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l stats -d 'Print hits, misses and sizes on standard error at the end'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l clear -d 'Empty the store and exit. `go clean -cache` does not reach a cache program'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l apply -d 'With --clear, empty the remote too, for every machine that shares it'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l require-remote -d 'Fail the build if a remote cannot be used'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -l remote-read-only -d 'Download from the remote, and upload nothing: for jobs that are not trusted'
complete -c cachescope -n "__fish_cachescope_using_subcommand serve" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand record" -s o -l output -d 'The directory for the transcripts' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand record" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l last-run -d 'Keep the log for the next run in this file or remote [default: in the user\'s cache directory]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -s o -l output -d 'Write the result to PATH' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l report -d 'Report as junit, github or markdown: to PATH, or else in place of the usual output. Repeatable' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l max-findings -d 'Print at most N findings of each code, and count the rest [default: 10; all with --json]' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l min-records -d 'Exit with 1 for fewer than N sound records' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l tls-ca -d 'Trust a rediss:// server by this authority\'s certificate, or by its own self-signed one' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l tls-cert -d 'Show a rediss:// server this client certificate' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l tls-key -d 'The private key of the client certificate [default: in the file of --tls-cert]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l tls-name -d 'The name to send and to expect in the server\'s certificate, as through a tunnel' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l sentinel-master -d 'The URL is a Sentinel\'s: go to the primary that it knows as NAME. SENTINEL_AUTH holds the Sentinel\'s own password' -r
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l wrap -d 'Pass on the command\'s output and exit code unchanged'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l last-run-read-only -d 'Compare with the last run, and do not replace it: for pull requests'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l show-secrets -d 'Show the values of the environment variables that tests read, and keep them for the next run'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -l require-complete -d 'Exit with 1 if anything that could hold cache data was not read or not judged'
complete -c cachescope -n "__fish_cachescope_using_subcommand why" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand mtimes" -l color -d 'When to use colour. NO_COLOR turns `auto` off' -r -f -a "auto\t''
always\t''
never\t''"
complete -c cachescope -n "__fish_cachescope_using_subcommand mtimes" -l json -d 'Write JSON Lines to standard output'
complete -c cachescope -n "__fish_cachescope_using_subcommand mtimes" -l redact -d 'Print no payload, and a hash in place of each key'
complete -c cachescope -n "__fish_cachescope_using_subcommand mtimes" -s q -l quiet -d 'No progress bar, notes or summary for people'
complete -c cachescope -n "__fish_cachescope_using_subcommand mtimes" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c cachescope -n "__fish_cachescope_using_subcommand profile" -s o -l output -d 'Where to write the profile [default: standard output]' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand profile" -s h -l help -d 'Print help'
complete -c cachescope -n "__fish_cachescope_using_subcommand completions" -l man -d 'Write the man pages into DIR instead' -r -F
complete -c cachescope -n "__fish_cachescope_using_subcommand completions" -s h -l help -d 'Print help'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "decode" -d 'Show what the bytes say'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "encode" -d 'Turn JSON records into wire bytes'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "doctor" -d 'Say what is wrong with a cache as a whole'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "validate" -d 'List what is wrong, and where'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "explain" -d 'Say what a read of one key would get, and why'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "diff" -d 'Show which entries and fields differ between two caches'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "repair" -d 'Write everything that can be saved'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "carve" -d 'Find records inside any bytes'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "stats" -d 'Show what is in there, in tables'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "top" -d 'Watch Redis traffic as it comes'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "split" -d 'Write a file for each key, namespace, flow or operation'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "replay" -d 'Rebuild a cache\'s state, or test a Go cache program'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "store" -d 'Read and change what `replay` rebuilt, or a live Redis'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "serve" -d 'Be Go\'s build cache (GOCACHEPROG), and verify every file'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "record" -d 'Save a transcript of go\'s talk with any GOCACHEPROG'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "why" -d 'Say why the go command missed its cache'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "mtimes" -d 'Give a checkout times that follow from its content'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "profile" -d 'Write a LoomCache profile from its jar, class or source'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "completions" -d 'Print shell completions, or write the man pages'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and not __fish_seen_subcommand_from decode encode doctor validate explain diff repair carve stats top split replay store serve record why mtimes profile completions help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "list" -d 'List the entries that a read would serve, one row a key'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "get" -d 'Write a key\'s value. Exits with 1 on a miss, and says why'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "put" -d 'Store a value. Exits with 1 if a condition kept it from being stored'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "version" -d 'Print a CASC key\'s version: a generation, a fence, or `none`'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "invalidate" -d 'Advance a CASC key\'s version, so that nothing older is served; delete any other kind of key'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "history" -d 'Show each operation on a key, with its time, source, offset and outcome'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "export" -d 'Write the entries that a read would serve, as records that `encode` accepts'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "check" -d 'Verify the store: its database, every frame, version and output, and the history'
complete -c cachescope -n "__fish_cachescope_using_subcommand help; and __fish_seen_subcommand_from store" -f -a "gc" -d 'Remove what cannot be served, and then the oldest entries and history. Versions are kept'
