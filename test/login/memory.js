// Run with --expose-gc. Prints what is left in memory after much use.

import { IncomingMessage, ServerResponse } from 'node:http'
import { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { PreAuthenticatedToken, shiro } from 'express-shiro'

const ini = '[main]\nsecurityManager.sessionManager.maxSessions = 100\n[users]\nann = pw\n[urls]\n/** = anon'
const guard = shiro({ ini })
const first = guard.environment.securityManager
const socket = new Socket()

async function heap() {
  await nextTurn()
  globalThis.gc()
  return process.memoryUsage().heapUsed
}

async function logInAndOut(times) {
  for (let count = 0; count < times; count++) {
    const req = Object.assign(new IncomingMessage(socket), { method: 'GET', url: '/' })
    await new Promise((resolve) => guard(req, new ServerResponse(req), resolve))
    await req.subject.login(new PreAuthenticatedToken('ann', { realm: 'iniRealm', rememberMe: count % 2 === 0 }))
    await req.subject.logout()
  }
}

/** A cache that starts afresh when it is full makes the heap rise and fall. */
async function leastHeapOver(times) {
  let least = Number.POSITIVE_INFINITY
  for (let done = 0; done < times; done += 250) {
    await logInAndOut(250)
    least = Math.min(least, await heap())
  }
  return least
}

// The first round fills every cache that has a bound.
const logins = Number(process.argv[2])
await logInAndOut(17_000)
const before = await leastHeapOver(logins)
const bytesPerLogin = ((await leastHeapOver(logins)) - before) / logins

const configurations = []
let heard = 0
first.on('reload', () => heard++)
for (let count = 0; count < 50; count++) {
  await guard.reload()
  configurations.push(new WeakRef(guard.environment.securityManager))
}
await heap()
const kept = configurations.filter((configuration) => configuration.deref()).length
await first.revoke('ann')
console.log(JSON.stringify({ bytesPerLogin, kept, heard }))
