#!lua flags=allow-oom
-- Every change to a job, each one atomic and safe to run twice. ARGV[1] names the operation; store.py calls them.
-- They run on a full server too, because finishing or cancelling a job is what frees memory.
--
-- A *step* is a batch or the planning of a round. A *turn* is the right to run one job's steps for a while; a Celery
-- message only says that a turn is waiting. An unfinished job always has a turn, either in `waiting` or in `leases`,
-- so the reconciler can find whatever was lost.
--
-- Keys, all under "tranchery:"
--   job:ID            hash    the record (see record.py); expires once the job has ended, unless it is kept
--   job:ID:pending    set     steps of this round that are not committed
--   job:ID:todo       list    those of them that no turn holds
--   job:ID:turns      hash    turn -> the step it holds, or ""
--   job:ID:attempts   hash    step -> times it went wrong
--   job:ID:rounds     list    an entry for each round; the last holds its batches, as JSON
--   job:ID:sums       hash    batch -> sums, and name -> a note that has replaced earlier batches (see solver/execution/journal.py)
--   queue:BUILD       list    Celery's queue; BUILD is "any" until a job has started
--   waiting:BUILD     zset    turn -> when it was issued
--   served            hash    build -> when the newest turn that was taken had been issued
--   builds            set     builds that may have waiting turns
--   leases            zset    turn -> when its lease ends
--   workers           zset    "BUILD HOST PID" -> when its heartbeat goes stale
--   jobs:OWNER        zset    ID -> its number in `sequence`
--   expiring          zset    "ID OWNER" -> when the record expires
--   backlog           hash    owner -> unfinished jobs
--   idempotency:HASH  string  ID
--   totals            hash    counters for the metrics

local ANY_BUILD = 'any'
local PLAN, BATCH = 'plan ', 'batch '
local LOST_AFTER_MS = 2000 -- far longer than it takes to send a message
local FULL_AT = 0.8 -- of maxmemory; the rest is for the jobs that were accepted
local WIDE_BYTES = 1e6 -- a job with such sums in one batch can come to hold tens of megabytes
local MOST_REPAIRS = 500 -- of each sort in one pass, which blocks the server

local call = redis.call
local time = call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)

-- The caller sends a message for each issued turn and logs each event.
local issued, events = {}, {}

local function key(...) return 'tranchery:' .. table.concat({...}, ':') end
local function job_of(turn) return string.match(turn, '^[^/]+') end
local function get(id, field) return call('HGET', key('job', id), field) end
local function set(id, ...) call('HSET', key('job', id), ...) end
local function count(total, amount) call('HINCRBY', key('totals'), total, amount or 1) end
local function tell(id, event, detail) table.insert(events, {id, event, detail or ''}) end
local function is_unfinished(id) return get(id, 'status') and not get(id, 'finished_ms') end

local function older_than(zset, moment)
  return call('ZRANGE', zset, '-inf', moment, 'BYSCORE', 'LIMIT', 0, MOST_REPAIRS)
end

local function live_workers(build)
  local found = 0
  for _, worker in ipairs(call('ZRANGE', key('workers'), now, '+inf', 'BYSCORE')) do
    if string.match(worker, '^%S+') == build then found = found + 1 end
  end
  return found
end

local function memory_is_above(share)
  local info = call('INFO', 'memory')
  local limit = tonumber(string.match(info, '\nmaxmemory:(%d+)') or 0)
  return limit > 0 and tonumber(string.match(info, '\nused_memory:(%d+)')) > share * limit
end

-- Turns

-- The window: a turn for each worker that could help, and never none.
local function fill_window(id)
  if not is_unfinished(id) then return end
  local build = get(id, 'build')
  local wanted = math.min(math.max(live_workers(build), 1), call('SCARD', key('job', id, 'pending')))
  for _ = call('HLEN', key('job', id, 'turns')) + 1, wanted do
    local turn = id .. '/' .. call('HINCRBY', key('job', id), 'turns_issued', 1)
    call('HSET', key('job', id, 'turns'), turn, '')
    call('ZADD', key('waiting', build), now, turn)
    call('SADD', key('builds'), build)
    table.insert(issued, {turn, key('queue', build)})
  end
end

local function drop_turn(turn)
  local id = job_of(turn)
  call('HDEL', key('job', id, 'turns'), turn)
  call('ZREM', key('waiting', get(id, 'build') or ANY_BUILD), turn)
  call('ZREM', key('leases'), turn)
end

-- The step that the turn is to run, or false if the turn is over. A repeated call gets the same step.
local function claim(turn, lease_ms, may_go_on)
  local id = job_of(turn)
  local step = call('HGET', key('job', id, 'turns'), turn)
  if step == '' then step = may_go_on and call('LPOP', key('job', id, 'todo')) end
  if step then
    call('HSET', key('job', id, 'turns'), turn, step)
    call('ZADD', key('leases'), now + lease_ms, turn)
  else
    drop_turn(turn)
  end
  fill_window(id)
  return step
end

-- Jobs

local function add_step(id, step)
  if call('SADD', key('job', id, 'pending'), step) == 1 then call('RPUSH', key('job', id, 'todo'), step) end
end

local function discard_work(id)
  for _, turn in ipairs(call('HKEYS', key('job', id, 'turns'))) do drop_turn(turn) end
  for _, part in ipairs({'pending', 'todo', 'attempts', 'rounds', 'sums'}) do call('DEL', key('job', id, part)) end
end

local function start_afresh(id)
  discard_work(id)
  call('HDEL', key('job', id), 'progress', 'round_done')
  set(id, 'build', ANY_BUILD)
  add_step(id, PLAN .. 0)
  fill_window(id)
end

-- Its idempotency key goes with it.
local function expire_at(id, expiry)
  set(id, 'expires_ms', expiry)
  call('ZADD', key('expiring'), expiry, id .. ' ' .. get(id, 'owner'))
  if get(id, 'idempotency') ~= '' then call('PEXPIREAT', key('idempotency', get(id, 'idempotency')), expiry) end
  call('PEXPIREAT', key('job', id), expiry)
end

local function finish(id, status)
  local kind, owner = get(id, 'kind'), get(id, 'owner')
  discard_work(id)
  set(id, 'status', status, 'finished_ms', now)
  call('HINCRBY', key('backlog'), owner, -1)
  count('ended ' .. kind .. ' ' .. status)
  count('job_ms ' .. kind, math.max(now - get(id, 'created_ms'), 0))
  tell(id, status, get(id, 'error'))
  expire_at(id, now + get(id, 'retention_ms'))
  redis.pcall('PUBLISH', key('endings'), id) -- a hint, which a user without channels does without
end

local function fail(id, code, message)
  set(id, 'error_code', code, 'error', message)
  finish(id, 'failed')
end

-- Ends a turn that went wrong. Its step is tried again first, until the attempts run out.
local function give_up(turn, code, cause)
  local id = job_of(turn)
  local step = call('HGET', key('job', id, 'turns'), turn)
  drop_turn(turn)
  if step and is_unfinished(id) and call('SISMEMBER', key('job', id, 'pending'), step) == 1 then
    local attempts = call('HINCRBY', key('job', id, 'attempts'), step, 1)
    if attempts >= tonumber(get(id, 'max_attempts')) then
      tell(id, 'abandoned', step .. ': ' .. cause)
      return fail(id, code, 'A step failed on attempt ' .. attempts .. ', its last: ' .. cause)
    end
    call('LPUSH', key('job', id, 'todo'), step)
    count('retries')
    tell(id, 'retried', step .. ': ' .. cause)
  end
  fill_window(id)
end

-- What a step can end in

local outcomes = {}

function outcomes.sums(id, step, sums)
  call('HSET', key('job', id, 'sums'), string.sub(step, #BATCH + 1), sums)
  call('HINCRBY', key('job', id), 'round_done', 1)
  if #sums > WIDE_BYTES then set(id, 'wide', 1) end
  count('batches')
end

function outcomes.round(id, _, batches_json, progress, fraction_after, replaced_json, ...)
  local batches, notes = cjson.decode(batches_json), {...}
  for _, batch in ipairs(cjson.decode(replaced_json or '[]')) do call('HDEL', key('job', id, 'sums'), batch) end
  for at = 1, #notes, 2 do call('HSET', key('job', id, 'sums'), notes[at], notes[at + 1]) end
  if call('EXISTS', key('job', id, 'rounds')) == 1 then call('LSET', key('job', id, 'rounds'), -1, '') end
  call('RPUSH', key('job', id, 'rounds'), batches_json)
  set(id, 'progress', progress, 'fraction_after', fraction_after, 'round_size', #batches, 'round_done', 0)
  for _, batch in ipairs(batches) do add_step(id, BATCH .. batch) end
end

function outcomes.result(id, _, result, progress, headline)
  if headline then set(id, 'headline', headline) end
  set(id, 'result', result, 'progress', progress, 'round_done', 0)
  finish(id, 'succeeded')
end

function outcomes.refusal(id, _, message)
  fail(id, 'refused', message)
end

-- Operations

local operations = {}

function operations.submit(id, format, owner, kind, request, digest, idempotency, max_backlog, retention_ms, attempts,
    ...)
  local earlier = idempotency ~= '' and call('GET', key('idempotency', idempotency))
  if earlier and get(earlier, 'id') then
    if get(earlier, 'digest') ~= digest then return {'key_reused'} end
    id = earlier
  elseif not get(id, 'id') then
    if tonumber(call('HGET', key('backlog'), owner) or 0) >= tonumber(max_backlog) then return {'backlog_full'} end
    if memory_is_above(FULL_AT) then return {'store_full'} end
    set(id, 'format', format, 'id', id, 'owner', owner, 'kind', kind, 'status', 'queued', 'created_ms', now,
      'request', request, 'digest', digest, 'idempotency', idempotency,
      'retention_ms', retention_ms, 'max_attempts', attempts, ...)
    if idempotency ~= '' then call('SET', key('idempotency', idempotency), id) end
    call('ZADD', key('jobs', owner), call('INCR', key('sequence')), id)
    call('HINCRBY', key('backlog'), owner, 1)
    count('accepted ' .. kind)
    tell(id, 'accepted', kind)
    start_afresh(id)
  end
  return {'accepted', call('HGETALL', key('job', id))}
end

function operations.cancel(id)
  if is_unfinished(id) then finish(id, 'cancelled') end
  return false
end

function operations.keep(id)
  if get(id, 'finished_ms') and not get(id, 'kept') then
    set(id, 'kept', 1)
    call('HDEL', key('job', id), 'expires_ms')
    call('ZREM', key('expiring'), id .. ' ' .. get(id, 'owner'))
    call('PERSIST', key('idempotency', get(id, 'idempotency')))
    call('PERSIST', key('job', id))
    tell(id, 'kept')
  end
  return false
end

-- A job whose time has passed gets it again, so that a slip can be undone.
function operations.stop_keeping(id)
  if get(id, 'kept') then
    local usual = get(id, 'finished_ms') + get(id, 'retention_ms')
    call('HDEL', key('job', id), 'kept')
    expire_at(id, usual > now and usual or now + get(id, 'retention_ms'))
    tell(id, 'no longer kept')
  end
  return false
end

function operations.delete(id)
  if get(id, 'finished_ms') then
    call('ZREM', key('jobs', get(id, 'owner')), id)
    call('ZREM', key('expiring'), id .. ' ' .. get(id, 'owner'))
    call('DEL', key('idempotency', get(id, 'idempotency')), key('job', id))
    tell(id, 'deleted')
  end
  return false
end

function operations.begin_turn(turn, build, lease_ms)
  local id = job_of(turn)
  local pinned = get(id, 'build')
  if call('HEXISTS', key('job', id, 'turns'), turn) == 0 or (pinned ~= build and pinned ~= ANY_BUILD) then
    return false
  end
  local issued_at = call('ZSCORE', key('waiting', pinned), turn)
  if issued_at then
    call('ZREM', key('waiting', pinned), turn)
    call('HSET', key('served'), pinned, issued_at)
  end
  if pinned == ANY_BUILD then
    set(id, 'build', build, 'status', 'running', 'started_ms', get(id, 'started_ms') or now)
    tell(id, 'started', build)
  end
  local step = claim(turn, lease_ms, true)
  return step and {step, get(id, 'cpu_us') or '0'}
end

-- The first commit of a step wins, even if its lease has ended: on one build, a step has only one outcome.
function operations.commit(turn, build, lease_ms, wish, step, cpu_us, outcome, ...)
  local id = job_of(turn)
  local counts = get(id, 'build') == build and call('SREM', key('job', id, 'pending'), step) == 1
  if counts then
    call('LREM', key('job', id, 'todo'), 1, step)
    call('HINCRBY', key('job', id), 'cpu_us', cpu_us)
    count('cpu_us', cpu_us)
    outcomes[outcome](id, step, ...)
    if is_unfinished(id) and call('SCARD', key('job', id, 'pending')) == 0 then
      add_step(id, PLAN .. call('LLEN', key('job', id, 'rounds')))
    end
  end
  if call('HGET', key('job', id, 'turns'), turn) == step then call('HSET', key('job', id, 'turns'), turn, '') end
  -- On a full server a wide job keeps its worker: if they took turns, all would hold their sums at once.
  local may_go_on = wish == 'go on' or (wish == 'yield' and get(id, 'wide') and memory_is_above(1))
  return {claim(turn, lease_ms, may_go_on) or false, counts}
end

function operations.give_up(turn, cause)
  give_up(turn, 'solver_error', cause)
  return false
end

function operations.heartbeat(worker, lease_ms, ...)
  call('ZADD', key('workers'), now + lease_ms, worker)
  for _, turn in ipairs({...}) do call('ZADD', key('leases'), 'XX', now + lease_ms, turn) end
  return false
end

function operations.live_workers()
  return call('ZRANGE', key('workers'), now, '+inf', 'BYSCORE')
end

-- Those of the given commands that this user may not run.
function operations.denied(...)
  local denied = {}
  for _, command in ipairs({...}) do
    local words = {}
    for word in string.gmatch(command, '%S+') do table.insert(words, word) end
    if not redis.acl_check_cmd(unpack(words)) then table.insert(denied, words[1]) end
  end
  return denied
end

-- The reconciler

-- Queues are first in, first out: a turn's message is lost if the queue is empty, or a later turn has been taken.
local function reissue_lost_turns(build)
  local is_empty = call('LLEN', key('queue', build)) == 0
  local reached = is_empty and now or tonumber(call('HGET', key('served'), build) or 0)
  for _, turn in ipairs(older_than(key('waiting', build), reached - LOST_AFTER_MS)) do
    call('ZREM', key('waiting', build), turn)
    drop_turn(turn)
    fill_window(job_of(turn))
    count('resends')
    tell(job_of(turn), 'resent')
  end
end

-- Sums of two builds must never meet, so the jobs of a build that has gone start again.
local function restart_jobs_of(build)
  for _, turn in ipairs(older_than(key('waiting', build), '+inf')) do
    local id = job_of(turn)
    call('ZREM', key('waiting', build), turn)
    if is_unfinished(id) and get(id, 'build') == build then
      start_afresh(id)
      tell(id, 'restarted', 'no worker of build ' .. build .. ' is left')
    end
  end
  if call('EXISTS', key('waiting', build)) == 0 then
    call('DEL', key('queue', build))
    call('HDEL', key('served'), build)
    call('SREM', key('builds'), build)
  end
end

function operations.reconcile(own_build)
  for _, turn in ipairs(older_than(key('leases'), now)) do
    give_up(turn, 'worker_lost', 'its worker died, hung or lost contact')
  end
  for _, build in ipairs(call('SMEMBERS', key('builds'))) do
    if build == ANY_BUILD or build == own_build or live_workers(build) > 0 then
      reissue_lost_turns(build)
    else
      restart_jobs_of(build)
    end
  end
  for _, entry in ipairs(older_than(key('expiring'), now)) do
    local id, owner = string.match(entry, '^(%S+) (.*)$')
    call('ZREM', key('jobs', owner), id)
    call('ZREM', key('expiring'), entry)
  end
  call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
  return false
end

return {operations[ARGV[1]](unpack(ARGV, 2)), issued, events}
