export type { OriginAnswer, SentRequest } from './gateway/testing/stand-in-origin.ts';
export { type FilterTestOptions, type FilterTestResult, testFilter } from './gateway/testing/test-filter.ts';
