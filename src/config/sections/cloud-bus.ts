import { z } from 'zod';
import type { Folder } from '../folder.ts';
import { cloudBusRules } from '../spring/cloud-bus.ts';
import type { FeatureKeys } from './feature-keys.ts';
import { filePath, flag, list, matching, text, trimmed } from './values.ts';

/** Refused without a quote, as it may hold a password. */
const brokerUrl = trimmed('a URL', (value) => value).refine(
  (value) => /^amqps?:\/\/[^/]/.test(value) && URL.canParse(value),
  'expected a URL such as amqp://rabbit:5672',
);

function cloudBus(folder: Folder) {
  return z
    .object({
      urls: list(brokerUrl)
        .refine((urls) => urls.length > 0, 'expected at least one URL')
        .describe('RabbitMQ nodes, tried in turn; user:password@ and /virtual-host are allowed.'),
      username: text.optional().describe("The broker's user. Default guest."),
      password: text.optional().describe("That user's password. Default guest."),
      virtualHost: text.optional().describe('The virtual host. Default /.'),
      ca: filePath(folder).optional().describe('For amqps: a PEM file of the authorities to trust.'),
      skipSslValidation: flag.optional().describe("Accept any broker's certificate."),
      destination: matching("an exchange's name", /^[\w.:-]{1,200}$/)
        .optional()
        .describe('The exchange. Default springCloudBus.'),
      id: matching('an id such as gateway:8080:a1', /^\S+$/)
        .optional()
        .describe(
          "The gateway obeys events for this id, for its name and for its config client's name. Default name:profiles:port:random.",
        ),
    })
    .optional()
    .describe('Spring Cloud Bus over RabbitMQ: send and obey refresh events.');
}

export type CloudBusConfig = NonNullable<z.output<ReturnType<typeof cloudBus>>>;

export const cloudBusKeys: FeatureKeys = {
  keys: (folder) => ({ top: { cloudBus: cloudBus(folder) } }),
  spring: cloudBusRules,
};

declare module '../model.ts' {
  interface Config {
    cloudBus?: CloudBusConfig;
  }
}
