-- One step of the store. KEYS[1] is the guarded key, and each further key has a change.
-- ARGV: the guard's type, field, expectation and value; then each change's command, field, value
-- and lifetime in milliseconds.
local found
if ARGV[1] == 'hash' then
  found = redis.call('HGET', KEYS[1], ARGV[2])
else
  -- A key of another type is there, and equals no value.
  found = redis.pcall('GET', KEYS[1])
  if type(found) == 'table' and not string.find(found.err, 'WRONGTYPE') then return found end
end
if ARGV[3] == 'absent' then
  if found then return 0 end
elseif not found or (ARGV[3] == 'value' and found ~= ARGV[4]) then
  return 0
end
for index = 2, #KEYS do
  local key, at = KEYS[index], index * 4 - 3
  local command, field, value, expiry = ARGV[at], ARGV[at + 1], ARGV[at + 2], ARGV[at + 3]
  if command == 'DEL' then
    redis.call('DEL', key)
  elseif command == 'HDEL' then
    redis.call('HDEL', key, field)
  elseif command == 'HSET' then
    redis.call('HSET', key, field, value)
  elseif expiry == '' then
    redis.call('SET', key, value)
  else
    redis.call('SET', key, value, 'PX', expiry)
  end
end
return 1
