@rem Double-click to open the application. The first time, it installs it.
@py "%~dp0start.py" %*
@if errorlevel 1 pause
