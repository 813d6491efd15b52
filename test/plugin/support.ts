import { definePlugin } from 'express-shiro/plugin'

export const HTML = { accept: 'text/html' }
export const JSON_ONLY = { accept: 'application/json' }

const USERS = '[users]\nann = pw\nsam = pw, support\n[roles]\nsupport = shiro:runas:*\n'
const URLS = '/login/** = authc\n/logout = logout\n/account/** = authc, account\n/** = authc'

export const ini = (main = '', urls = URLS, users = USERS) =>
  `[main]\nauthc.loginPage = true\n${main}\n${users}[urls]\n${urls}`

/** Options with one plug-in, whose `setup` gives these parts. */
export const withParts = (parts, more = {}) => ({
  plugins: [definePlugin({ name: 'test', setup: typeof parts === 'function' ? parts : () => parts, ...more })],
})

export const endpoint = (method, path, handle, more = {}) => ({ method, path, does: 'is tested', handle, ...more })
