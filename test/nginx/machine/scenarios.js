export * from './guide.js';
export * from './promises.js';
export * from './whole-life.js';
