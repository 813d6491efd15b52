import assert from 'node:assert/strict'
import { shiro } from '../dist/index.js'
import { cpuMicros, serve } from './contest.js'
import { pathFor, patterns, range } from './data.js'

const users = Number(process.argv[2])
const HASH = '$shiro2$argon2id$v=19$t=1,m=65536,p=4$At7Vuud3VO8+mVsiM+Vz4g$zkP3Qd6zqesPhEfEXHNHnNxqm/Oz6o6EU7AmHuDLr+U'
const ini = Buffer.from(
  [
    '[users]',
    ...range(users).map((n) => `user${n} = ${HASH}, role${n % 100}`),
    '[urls]',
    ...patterns(users / 10).map((pattern, n) => `${pattern} = authc, roles[role${n % 100}]`),
    '/** = authc',
  ].join('\n'),
)

function heap() {
  globalThis.gc()
  return process.memoryUsage().heapUsed
}

async function measure() {
  const [bytes, micros] = [heap(), cpuMicros()]
  const guard = shiro({ ini })
  const result = { micros: cpuMicros() - micros, megabytes: (heap() - bytes) / 2 ** 20 }
  assert.equal((await guard.explain({ path: pathFor(7), principal: 'user107' })).allowed, true)
  return result
}

serve({}, { measure })
