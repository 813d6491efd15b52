import { defineMessages } from '../../plugin/index.js'

export const texts = defineMessages({
  'sso.button': 'Log in with {provider}',
  'sso.failedTitle': 'The login did not finish',
  'sso.failed': 'You were not logged in with {provider}.',
  'sso.stale': 'This login is too old, has been used, or was begun in another browser.',
  'sso.unavailable': 'Logging in with {provider} is not possible at the moment. Try again shortly.',
  'sso.retry': 'Try again',
  'sso.otherWay': 'Log in another way',
  'sso.loggedOutTitle': 'You have logged out',
  'sso.loggedOut': 'You may still be logged in at {provider}.',
  'sso.onwardTitle': 'One moment',
  'sso.onward': 'Continue',
})
