from fetalbeat_device.app import main

main()
