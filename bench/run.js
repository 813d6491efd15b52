import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { cpus } from 'node:os'
import { fileURLToPath } from 'node:url'
import { contender, interleave, median } from './contest.js'
import { flood, requests } from './requests.js'

const SHIRO_JARS = ['/usr/share/java/shiro-core.jar', '/usr/share/java/slf4j-api.jar']
const PER_MICROSECOND = { ns: 1000, ms: 0.001 }
let missed = false

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en')

/** The ratio is the median of the rounds' own ratios, so that a slow moment of the machine cancels out. */
function compare(samples, work, beside, unit, bound, note = '') {
  if (!samples.has(work)) return console.log(`| ${work} | left out: its server is not installed | | | | |`)
  const [ours, theirs] = [samples.get(work), samples.get(beside)]
  const ratio = median(ours.map((value, round) => value / theirs[round]))
  const shown = (values) => `${figure(median(values) * (PER_MICROSECOND[unit] ?? 1))} ${unit}`
  missed ||= ratio > bound
  const verdict = bound === undefined ? note : `${bound}${ratio > bound ? ' MISSED' : ''}`
  console.log(`| ${work} | ${shown(ours)} | ${beside} | ${shown(theirs)} | ${ratio.toFixed(2)} | ${verdict} |`)
}

async function calls(names, plan) {
  const contenders = []
  for (const name of names) contenders.push(await contender('calls.js', name))
  return interleave(contenders, plan, (one) => one.ask('micros'))
}

const SUITES = {
  async requests() {
    const { samples, notes } = await requests(41)
    compare(samples, 'bare again', 'bare', 'µs')
    compare(samples, 'public', 'bare', 'µs', 1.15)
    compare(samples, 'logged in', 'passport', 'µs', 0.8)
    compare(samples, 'logged in', 'casbin', 'µs', 0.2)
    compare(samples, 'basic', 'bare', 'µs', 1.35)
    for (const name of ['logged in, handler uses req.session', 'own express-session', 'redis', 'sql', 'sql, cached']) {
      compare(samples, name, 'passport', 'µs', undefined, notes.get(name))
    }
  },
  async calls() {
    const names = ['isPermitted, 1,000', 'isPermitted, 100,000', 'shiro-trie', 'lookup, 10', 'lookup, 10,000']
    const samples = await calls(names, { warm: 5, rounds: 31 })
    compare(samples, 'isPermitted, 1,000', 'shiro-trie', 'ns', 0.5)
    compare(samples, 'isPermitted, 100,000', 'isPermitted, 1,000', 'ns', 3)
    compare(samples, 'lookup, 10,000', 'lookup, 10', 'ns', 3)
  },
  async hashes() {
    const samples = await calls(['SHA-256', 'createHash'], { warm: 2, rounds: 9 })
    compare(samples, 'SHA-256', 'createHash', 'ms', 0.25)
    const source = fileURLToPath(new URL('HashLoop.java', import.meta.url))
    const java =
      SHIRO_JARS.every(existsSync) && spawnSync('java', ['-cp', SHIRO_JARS.join(':'), source], { encoding: 'utf8' })
    if (java.status !== 0) return console.log('| SHA-256 | left out: Java Shiro is not installed | | | | |')
    samples.set(
      'Java Shiro',
      samples.get('SHA-256').map(() => Number(java.stdout) * 1000),
    )
    compare(samples, 'SHA-256', 'Java Shiro', 'ms')
  },
  async loading() {
    const sizes = [await contender('loading.js', '100000'), await contender('loading.js', '10000')]
    const samples = await interleave(sizes, { warm: 2, rounds: 7 }, (one) => one.ask('measure'))
    for (const [member, unit] of [
      ['micros', 'ms'],
      ['megabytes', 'MB'],
    ]) {
      const picked = new Map(
        [...samples].map(([users, list]) => [
          `loading ${Number(users).toLocaleString('en')} users`,
          list.map((sample) => sample[member]),
        ]),
      )
      compare(picked, ...picked.keys(), unit, 12)
    }
  },
  async memory() {
    const megabytes = await flood()
    const grew = megabytes.at(-1) > megabytes[0] + 8
    missed ||= grew
    console.log(
      `\nLive heap after each 200,000 requests: ${megabytes.map(figure).join(', ')} MB${grew ? ' MISSED' : ''}`,
    )
  },
}

console.log(`Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}\n`)
console.log('| Work | CPU | Beside | CPU | Ratio | At most |\n|---|--:|---|--:|--:|---|')
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES)) await SUITES[name]()
process.exit(missed ? 1 : 0)
