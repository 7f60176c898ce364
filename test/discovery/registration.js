/** The body of a registration of `A/a1`, with `fields` laid over it. */
export const registration = (fields = {}) => ({
  instance: {
    instanceId: 'a1',
    app: 'A',
    hostName: '127.0.0.1',
    ipAddr: '127.0.0.1',
    port: { $: 9001, '@enabled': 'true' },
    dataCenterInfo: { '@class': 'com.netflix.appinfo.MyDataCenterInfo', name: 'MyOwn' },
    ...fields,
  },
});
