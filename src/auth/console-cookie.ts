/** The name of the cookie that holds a console session. */
export const CONSOLE_COOKIE = 'gatewright_session';
